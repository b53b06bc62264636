import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0004_release_1_3"),
    ]

    operations = [
        migrations.AlterField(
            model_name="auditevent",
            name="action",
            field=models.CharField(
                choices=[
                    ("configuration_added", "Configuration added"),
                    ("configuration_changed", "Configuration changed"),
                    ("configuration_deleted", "Configuration deleted"),
                    ("certificate_made", "Client certificate made"),
                    ("certificate_downloaded", "Client certificate downloaded"),
                    ("certificate_in_use", "Switched to a new client certificate"),
                    ("key_encrypted_anew", "Client key re-encrypted"),
                    ("searched", "Log searched"),
                    ("viewed", "Log viewed"),
                    ("exported", "Log exported"),
                    ("archived", "Log archived"),
                    ("verified", "Log verified"),
                    ("explained", "Failure explained"),
                ],
                max_length=32,
                verbose_name="action",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="check_codes",
            field=models.BooleanField(
                default=True,
                help_text="Turn this off only for testing. When it is off, personal and registry codes "
                "with a wrong date, check digit or length are accepted.",
                verbose_name="check codes",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="client_certificate_file",
            field=models.CharField(
                blank=True,
                help_text="You need a client certificate if your subsystem's connection type in the "
                "security server is HTTPS. Enter the path of the certificate's PEM file on "
                "the application server. Then add the same certificate in the security "
                "server, under “Internal servers”.",
                max_length=500,
                verbose_name="client certificate file",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="client_key_file",
            field=models.CharField(
                blank=True,
                help_text="The path of the client certificate's private key. Leave this empty if the key is in the certificate file.",
                max_length=500,
                verbose_name="client key file",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="instance",
            field=models.CharField(
                default="ee-dev",
                help_text="The first part of your subsystem's ID: ee-dev or ee-test for testing, or EE for production.",
                max_length=255,
                verbose_name="X-Road instance",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="is_active",
            field=models.BooleanField(
                default=True,
                help_text="Only an active configuration is used for booking. Several may be active only if your system has been set up to choose among them.",
                verbose_name="active",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="member_class",
            field=models.CharField(
                help_text="The second part of your subsystem's ID: GOV, COM, NGO or NEE.",
                max_length=255,
                verbose_name="member class",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="organization_code",
            field=models.CharField(
                help_text="The clinic's 8-digit code in the business register. If a vendor runs X-Road for you, enter the clinic's code here, not the vendor's.",
                max_length=32,
                verbose_name="organisation's registry code",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="organization_name",
            field=models.CharField(
                help_text="The clinic's name in the business register. This name appears in the banner of the digiregistratuur portal.",
                max_length=255,
                verbose_name="organisation's name",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="portal_origins",
            field=models.TextField(
                blank=True,
                help_text="The addresses of the portals that staff may be sent to, one on each line. On ee-dev and ee-test, leave this empty to allow TEHIK's two test portals. For production, ask TEHIK for the address.",
                validators=[django.core.validators.MaxLengthValidator(4000)],
                verbose_name="portal origins",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="security_server_url",
            field=models.CharField(
                help_text="The address at which your security server receives requests, such as https://xtee.example/. The server's administrator can tell you this address. Do not enter the address of the server's admin interface (port 4000).",
                max_length=500,
                verbose_name="security server address",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_certificate",
            field=models.TextField(
                blank=True,
                help_text="Export the security server's certificate from its admin interface: open "
                "Clients, then your subsystem, then Internal servers. Upload the certificate "
                "above, or paste it here. If you fill in this field, the app trusts only the "
                "certificates in this field.",
                validators=[django.core.validators.MaxLengthValidator(500000)],
                verbose_name="server certificate",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_name",
            field=models.CharField(
                blank=True,
                help_text="You can usually leave this empty. If the server certificate was issued for a different host name than the one in the security server address, enter the certificate's host name here.",
                max_length=255,
                verbose_name="server name",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="timeout_seconds",
            field=models.PositiveSmallIntegerField(
                default=15,
                help_text="The longest time that a request to the security server may take, from start to finish.",
                verbose_name="timeout in seconds",
            ),
        ),
        migrations.AddIndex(
            model_name="loginrequest",
            index=models.Index(fields=["organization_code", "seq"], name="udr_attempt_latest"),
        ),
    ]
