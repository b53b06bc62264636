import django.db.models.deletion
from django.db import migrations, models

import udr_integration.audit.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="AuditLink",
            fields=[
                (
                    "seq",
                    models.BigIntegerField(
                        primary_key=True, serialize=False, verbose_name="record number"
                    ),
                ),
                ("version", models.PositiveSmallIntegerField()),
                ("type", models.CharField(max_length=16)),
                ("previous", models.CharField(max_length=64)),
                ("hash", models.CharField(max_length=64)),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "base_manager_name": "objects",
            },
        ),
        migrations.CreateModel(
            name="Service",
            fields=[
                (
                    "code",
                    models.CharField(
                        max_length=16, primary_key=True, serialize=False, verbose_name="code"
                    ),
                ),
                ("name", models.CharField(max_length=500, verbose_name="name")),
                ("valid_from", models.DateField(blank=True, null=True, verbose_name="valid from")),
                (
                    "valid_until",
                    models.DateField(blank=True, null=True, verbose_name="valid until"),
                ),
            ],
            options={
                "verbose_name": "service",
                "verbose_name_plural": "services",
            },
        ),
        migrations.CreateModel(
            name="XRoadConfiguration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="Your own label, such as the clinic's name.",
                        max_length=100,
                        verbose_name="name",
                    ),
                ),
                (
                    "is_active",
                    models.BooleanField(
                        default=True,
                        help_text="One active configuration is used by itself. With several, an adapter chooses.",
                        verbose_name="active",
                    ),
                ),
                (
                    "security_server_url",
                    models.CharField(
                        help_text="Where information systems post their requests, such as https://xtee.example/. Ask whoever runs your security server. It is not the admin interface on port 4000.",
                        max_length=500,
                        verbose_name="security server address",
                    ),
                ),
                (
                    "timeout_seconds",
                    models.PositiveSmallIntegerField(
                        default=15,
                        help_text="How long a whole request may take.",
                        verbose_name="timeout in seconds",
                    ),
                ),
                (
                    "instance",
                    models.CharField(
                        default="ee-dev",
                        help_text="ee-dev, ee-test, or EE for production. The first part of your subsystem's ID.",
                        max_length=255,
                        verbose_name="X-Road instance",
                    ),
                ),
                (
                    "member_class",
                    models.CharField(
                        help_text="GOV, COM, NGO or NEE. The second part of your subsystem's ID.",
                        max_length=255,
                        verbose_name="member class",
                    ),
                ),
                (
                    "member_code",
                    models.CharField(
                        help_text="The X-Road member's registry code. The third part of your subsystem's ID.",
                        max_length=255,
                        verbose_name="member code",
                    ),
                ),
                (
                    "subsystem_code",
                    models.CharField(
                        help_text="The last part of your subsystem's ID.",
                        max_length=255,
                        verbose_name="subsystem code",
                    ),
                ),
                (
                    "organization_code",
                    models.CharField(
                        help_text="The clinic's 8 digits in the business register. Not the member code, if a vendor runs X-Road for you.",
                        max_length=32,
                        verbose_name="organisation's registry code",
                    ),
                ),
                (
                    "organization_name",
                    models.CharField(
                        help_text="As in the business register. The portal shows it in its banner.",
                        max_length=255,
                        verbose_name="organisation's name",
                    ),
                ),
                (
                    "server_certificate",
                    models.TextField(
                        blank=True,
                        help_text="Export it in the security server under Clients, your subsystem, Internal servers, and paste cert.pem here. Nothing else is then trusted.",
                        verbose_name="server certificate",
                    ),
                ),
                (
                    "server_name",
                    models.CharField(
                        blank=True,
                        help_text="Only if the address is an alias: a name that the server certificate holds.",
                        max_length=255,
                        verbose_name="server name",
                    ),
                ),
                (
                    "client_certificate_file",
                    models.CharField(
                        blank=True,
                        help_text="The path, on the application server, of the PEM certificate that you added under Internal servers. Connection type HTTPS needs it.",
                        max_length=500,
                        verbose_name="client certificate file",
                    ),
                ),
                (
                    "client_key_file",
                    models.CharField(
                        blank=True,
                        help_text="The path of its private key, unless the certificate file holds the key too.",
                        max_length=500,
                        verbose_name="client key file",
                    ),
                ),
                (
                    "portal_origins",
                    models.TextField(
                        blank=True,
                        help_text="The only sites that staff are sent to, one a line. Empty means TEHIK's two test portals on ee-dev and ee-test. For production, ask TEHIK.",
                        verbose_name="portal origins",
                    ),
                ),
                (
                    "check_codes",
                    models.BooleanField(
                        default=True,
                        help_text="Turn off to send test codes with a wrong date, check digit or length.",
                        verbose_name="check codes",
                    ),
                ),
                (
                    "provider_member_class",
                    models.CharField(
                        default="GOV", max_length=255, verbose_name="provider's member class"
                    ),
                ),
                (
                    "provider_member_code",
                    models.CharField(
                        default="70009770", max_length=255, verbose_name="provider's member code"
                    ),
                ),
                (
                    "provider_subsystem_code",
                    models.CharField(
                        default="tis-registratuuriportaal",
                        max_length=255,
                        verbose_name="provider's subsystem code",
                    ),
                ),
                (
                    "service_code",
                    models.CharField(
                        default="legacyLoginPais", max_length=255, verbose_name="service code"
                    ),
                ),
                (
                    "service_version",
                    models.CharField(default="v1", max_length=255, verbose_name="service version"),
                ),
            ],
            options={
                "verbose_name": "X-Road configuration",
                "verbose_name_plural": "X-Road configurations",
                "base_manager_name": "objects",
            },
        ),
        migrations.CreateModel(
            name="AuditEvent",
            fields=[
                (
                    "seq",
                    models.BigIntegerField(
                        primary_key=True, serialize=False, verbose_name="record number"
                    ),
                ),
                (
                    "time",
                    udr_integration.audit.fields.UtcTimeField(
                        max_length=27, verbose_name="time (UTC)"
                    ),
                ),
                ("user_key", models.CharField(max_length=255, verbose_name="user key")),
                ("username", models.CharField(max_length=255, verbose_name="username")),
                ("address", models.CharField(max_length=64, verbose_name="IP address")),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("configuration_added", "Configuration added"),
                            ("configuration_changed", "Configuration changed"),
                            ("configuration_deleted", "Configuration deleted"),
                            ("searched", "Log searched"),
                            ("viewed", "Log viewed"),
                            ("exported", "Log exported"),
                            ("archived", "Log archived"),
                        ],
                        max_length=32,
                        verbose_name="action",
                    ),
                ),
                ("details", models.TextField(verbose_name="details")),
            ],
            options={
                "verbose_name": "audit event",
                "verbose_name_plural": "audit events",
                "ordering": ("-seq",),
                "abstract": False,
                "default_permissions": (),
                "base_manager_name": "objects",
                "indexes": [models.Index(fields=["action", "seq"], name="udr_event_action")],
            },
        ),
        migrations.CreateModel(
            name="LoginRequest",
            fields=[
                (
                    "seq",
                    models.BigIntegerField(
                        primary_key=True, serialize=False, verbose_name="record number"
                    ),
                ),
                (
                    "time",
                    udr_integration.audit.fields.UtcTimeField(
                        max_length=27, verbose_name="time (UTC)"
                    ),
                ),
                ("user_key", models.CharField(max_length=255, verbose_name="user key")),
                ("username", models.CharField(max_length=255, verbose_name="username")),
                ("address", models.CharField(max_length=64, verbose_name="IP address")),
                ("message_id", models.CharField(max_length=36, verbose_name="message id")),
                (
                    "kind",
                    models.CharField(
                        choices=[("referral", "With a referral"), ("search", "Service search")],
                        max_length=16,
                        verbose_name="kind",
                    ),
                ),
                ("staff_code", models.CharField(max_length=64, verbose_name="staff code")),
                ("staff_name", models.CharField(max_length=401, verbose_name="staff name")),
                (
                    "organization_code",
                    models.CharField(max_length=32, verbose_name="organisation's registry code"),
                ),
                (
                    "organization_name",
                    models.CharField(max_length=255, verbose_name="organisation's name"),
                ),
                ("xroad_client", models.CharField(max_length=1023, verbose_name="X-Road client")),
                ("patient_code", models.CharField(max_length=64, verbose_name="patient's code")),
                ("referral_code", models.CharField(max_length=128, verbose_name="referral number")),
                ("referral_oid", models.CharField(max_length=128, verbose_name="referral OID")),
                ("service_code", models.CharField(max_length=64, verbose_name="service code")),
                ("county", models.CharField(max_length=64, verbose_name="county")),
                (
                    "provider_code",
                    models.CharField(max_length=64, verbose_name="provider's registry code"),
                ),
                (
                    "host_key",
                    models.CharField(max_length=255, verbose_name="key in the clinic's system"),
                ),
                ("route", models.CharField(max_length=16)),
                ("username_key", models.CharField(max_length=255)),
                ("referral_key", models.CharField(max_length=255)),
            ],
            options={
                "verbose_name": "login attempt",
                "verbose_name_plural": "login attempts",
                "ordering": ("-time", "-seq"),
                "permissions": (
                    ("book_for_patient", "Can book in digiregistratuur for a patient"),
                    ("export_loginrequest", "Can export the audit log"),
                ),
                "get_latest_by": "seq",
                "abstract": False,
                "default_permissions": ("view",),
                "base_manager_name": "objects",
                "indexes": [
                    models.Index(fields=["time", "seq"], name="udr_attempt_time"),
                    models.Index(
                        fields=["patient_code", "time", "seq"], name="udr_attempt_patient_code"
                    ),
                    models.Index(
                        fields=["staff_code", "time", "seq"], name="udr_attempt_staff_code"
                    ),
                    models.Index(
                        fields=["username_key", "time", "seq"], name="udr_attempt_username_key"
                    ),
                    models.Index(
                        fields=["referral_key", "time", "seq"], name="udr_attempt_referral_key"
                    ),
                    models.Index(
                        fields=["message_id", "time", "seq"], name="udr_attempt_message_id"
                    ),
                    models.Index(fields=["kind", "time", "seq"], name="udr_attempt_kind"),
                    models.Index(fields=["route", "time", "seq"], name="udr_attempt_route"),
                ],
            },
        ),
        migrations.CreateModel(
            name="LoginOutcome",
            fields=[
                (
                    "seq",
                    models.BigIntegerField(
                        primary_key=True, serialize=False, verbose_name="record number"
                    ),
                ),
                (
                    "time",
                    udr_integration.audit.fields.UtcTimeField(
                        max_length=27, verbose_name="time (UTC)"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("issued", "Opened"),
                            ("refused", "Refused"),
                            ("failed", "Failed"),
                            ("unknown", "Outcome unknown"),
                        ],
                        max_length=16,
                    ),
                ),
                ("error_code", models.CharField(max_length=64, verbose_name="error code")),
                ("duration_ms", models.PositiveIntegerField(verbose_name="duration (ms)")),
                ("detail", models.CharField(max_length=1000, verbose_name="detail or fault text")),
                ("fault_code", models.CharField(max_length=255, verbose_name="fault code")),
                ("fault_id", models.CharField(max_length=64, verbose_name="fault id")),
                (
                    "attempt",
                    models.OneToOneField(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="result",
                        to="udr_integration.loginrequest",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "base_manager_name": "objects",
                "indexes": [
                    models.Index(fields=["outcome", "attempt"], name="udr_outcome_outcome")
                ],
            },
        ),
    ]
