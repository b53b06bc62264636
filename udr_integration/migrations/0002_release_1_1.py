from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def index_events_by_organization(apps: Any, schema_editor: Any) -> None:
    """The code leads an event's details. Not in the model, since MariaDB cannot index an expression."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute(
            "CREATE INDEX udr_event_organization ON udr_integration_auditevent (left(details, 26), seq)"
        )


def drop_that_index(apps: Any, schema_editor: Any) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("DROP INDEX udr_event_organization")


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ClientCertificate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("is_next", models.BooleanField()),
                ("certificate", models.TextField()),
                ("encrypted_key", models.TextField()),
            ],
            options={
                "verbose_name": "client certificate",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PendingEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.TextField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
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
                    ("certificate_in_use", "Client certificate taken into use"),
                    ("key_encrypted_anew", "Client key encrypted anew"),
                    ("searched", "Log searched"),
                    ("viewed", "Log viewed"),
                    ("exported", "Log exported"),
                    ("archived", "Log archived"),
                    ("verified", "Log verified"),
                ],
                max_length=32,
                verbose_name="action",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_certificate",
            field=models.TextField(
                blank=True,
                help_text="Export it in the security server under Clients, your subsystem, Internal servers, and upload or paste it. Nothing else is then trusted.",
                verbose_name="server certificate",
            ),
        ),
        migrations.AddIndex(
            model_name="auditevent",
            index=models.Index(fields=["time"], name="udr_event_time"),
        ),
        migrations.AddIndex(
            model_name="loginrequest",
            index=models.Index(fields=["staff_name", "time", "seq"], name="udr_attempt_staff_name"),
        ),
        migrations.AddIndex(
            model_name="loginrequest",
            index=models.Index(
                fields=["organization_code", "time", "seq"], name="udr_attempt_organization"
            ),
        ),
        migrations.AddField(
            model_name="clientcertificate",
            name="configuration",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="udr_integration.xroadconfiguration",
            ),
        ),
        migrations.AddConstraint(
            model_name="clientcertificate",
            constraint=models.UniqueConstraint(
                fields=("configuration", "is_next"), name="udr_one_certificate"
            ),
        ),
        migrations.RunPython(
            index_events_by_organization, drop_that_index, hints={"model_name": "auditevent"}
        ),
    ]
