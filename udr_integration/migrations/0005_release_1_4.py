import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0004_release_1_3"),
    ]

    operations = [
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="check_codes",
            field=models.BooleanField(
                default=True,
                help_text="Turn this off only in a test environment, to allow test codes that have a wrong date, check digit or length.",
                verbose_name="check codes",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="client_certificate_file",
            field=models.CharField(
                blank=True,
                help_text="The path, on the application server, of the PEM certificate that you added under Internal servers in the security server. The connection type HTTPS needs a client certificate.",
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
            name="is_active",
            field=models.BooleanField(
                default=True,
                help_text="Only an active configuration is used for booking. Several may be active only if your system has been set up to choose among them.",
                verbose_name="active",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="organization_code",
            field=models.CharField(
                help_text="The clinic's 8 digits in the business register. If a vendor runs X-Road for you, enter the clinic's code here, not the vendor's.",
                max_length=32,
                verbose_name="organisation's registry code",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="organization_name",
            field=models.CharField(
                help_text="The clinic's name in the business register. Digiregistratuur shows it in its banner.",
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
                help_text="The address to which information systems send their requests, such as https://xtee.example/. Ask whoever runs your security server. Do not use the address of its admin interface on port 4000.",
                max_length=500,
                verbose_name="security server address",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_certificate",
            field=models.TextField(
                blank=True,
                help_text="In the security server, open Clients, then your subsystem, then Internal servers, and export the certificate. Upload it above or paste it here. If this field is filled in, only the certificates in it are trusted.",
                validators=[django.core.validators.MaxLengthValidator(500000)],
                verbose_name="server certificate",
            ),
        ),
        migrations.AlterField(
            model_name="xroadconfiguration",
            name="server_name",
            field=models.CharField(
                blank=True,
                help_text="Usually empty. If the server certificate does not list the host name in the address, enter a name that it does list.",
                max_length=255,
                verbose_name="server name",
            ),
        ),
        migrations.AddIndex(
            model_name="loginrequest",
            index=models.Index(fields=["organization_code", "seq"], name="udr_attempt_latest"),
        ),
    ]
