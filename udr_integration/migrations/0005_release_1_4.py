import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0004_release_1_3"),
    ]

    operations = [
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="portal_origins",
            field=models.TextField(
                blank=True,
                help_text="The only sites that staff are sent to, one a line. Empty means TEHIK's two test portals on ee-dev and ee-test. For production, ask TEHIK.",
                validators=[django.core.validators.MaxLengthValidator(4000)],
                verbose_name="portal origins",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_certificate",
            field=models.TextField(
                blank=True,
                help_text="Export it in the security server under Clients, your subsystem, Internal servers, and upload or paste it. Nothing else is then trusted.",
                validators=[django.core.validators.MaxLengthValidator(500000)],
                verbose_name="server certificate",
            ),
        ),
        migrations.AddIndex(
            model_name="loginrequest",
            index=models.Index(fields=["organization_code", "seq"], name="udr_attempt_latest"),
        ),
    ]
