from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0003_release_1_2"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="loginrequest",
            options={
                "base_manager_name": "objects",
                "default_permissions": ("view",),
                "get_latest_by": "seq",
                "ordering": ("-time", "-seq"),
                "permissions": (
                    ("book_for_patient", "Can book in digiregistratuur for a patient"),
                    ("export_loginrequest", "Can export the audit log"),
                    ("explain_verification", "Can explain a failed verification of the audit log"),
                ),
                "verbose_name": "login attempt",
                "verbose_name_plural": "login attempts",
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
                    ("explained", "Failure explained"),
                ],
                max_length=32,
                verbose_name="action",
            ),
        ),
    ]
