"""Add `Clinic.registry_code` and `SavedForm`, and convert the patients' search text to ASCII."""

import django.core.validators
import django.db.models.deletion
from django.core.management import CommandError
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import StateApps

from referenceportal.clinic.search import folded


def refuse_to_switch_configurations(
    apps: StateApps, schema_editor: BaseDatabaseSchemaEditor
) -> None:
    """Raise `CommandError` if this migration would change the configuration that a clinic uses.

    Before the migration, a clinic has a foreign key to its configuration. Afterwards, the clinic
    uses the newest active configuration that has the same registry code, which may be a different
    configuration. A clinic whose configuration is inactive is not checked, because that clinic
    cannot book appointments anyway.

    The check runs before any table is altered, because MariaDB cannot roll back a schema change.
    """
    alias = schema_editor.connection.alias
    configurations = apps.get_model("udr_integration", "XRoadConfiguration").objects.using(alias)
    active = configurations.filter(is_active=True).order_by("pk")
    newest = dict(active.values_list("organization_code", "pk"))
    names = dict(active.values_list("pk", "name"))
    clinics = apps.get_model("clinic", "Clinic").objects.using(alias)
    booking = clinics.filter(configuration__is_active=True).values_list(
        "name", "configuration", "configuration__organization_code"
    )
    problems = [
        f"The clinic “{clinic}” uses “{names[used]}”, but would switch to “{names[newest[code]]}”."
        for clinic, used, code in booking
        if used != newest[code]
    ]
    if problems:
        advice = (
            "From this release on, a clinic uses the newest active configuration that has its "
            "registry code. In the admin site of your previous release, either deactivate the "
            "newer configuration or choose it for the clinic. Then run migrate again."
        )
        raise CommandError("\n".join([*problems, advice]))


def copy_registry_codes(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    clinics = apps.get_model("clinic", "Clinic").objects.using(schema_editor.connection.alias)
    linked = clinics.exclude(configuration=None)
    for pk, code in linked.values_list("pk", "configuration__organization_code"):
        clinics.filter(pk=pk).update(registry_code=code)


def link_configurations(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Restore each clinic's foreign key to a configuration when this migration is reversed.

    Use the newest active configuration that has the clinic's registry code. If none is active, use
    the newest inactive configuration with that code.
    """
    alias = schema_editor.connection.alias
    configurations = apps.get_model("udr_integration", "XRoadConfiguration").objects.using(alias)
    clinics = apps.get_model("clinic", "Clinic").objects.using(alias)
    best = dict(configurations.order_by("is_active", "pk").values_list("organization_code", "pk"))
    for code, pk in best.items():
        clinics.filter(registry_code=code).update(configuration=pk)


def refold_search_text(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    patients = apps.get_model("clinic", "Patient").objects.using(schema_editor.connection.alias)
    rows = patients.values_list("pk", "first_name", "last_name", "personal_code", "search_text")
    for pk, first_name, last_name, code, stored in rows.order_by().iterator():
        text = folded(f"{first_name} {last_name} {code}".lstrip())
        if text != stored:
            patients.filter(pk=pk).update(search_text=text)


class Migration(migrations.Migration):
    dependencies = [("clinic", "0003_right_to_see_all_clinics")]

    operations = [
        migrations.RunPython(refuse_to_switch_configurations, migrations.RunPython.noop),
        migrations.AddField(
            model_name="clinic",
            name="registry_code",
            field=models.CharField(
                blank=True,
                help_text="Enter the clinic's code from the business register. The code links the "
                "clinic to its X-Road configuration and its audit records. Bookings use the "
                "newest active configuration with this code, and the clinic's admins and "
                "auditors see only the records with this code.",
                max_length=32,
                validators=[
                    django.core.validators.RegexValidator(
                        "^[0-9]+\\Z", "Enter digits only, without spaces."
                    )
                ],
                verbose_name="registry code",
            ),
        ),
        migrations.AlterField(
            model_name="clinic",
            name="referral_oid",
            field=models.CharField(
                help_text="The object identifier (OID) of the system that issues this clinic's referrals. Enter the same OID that the referrals have in the national health information system.",
                max_length=128,
                verbose_name="referral OID",
            ),
        ),
        migrations.RunPython(copy_registry_codes, link_configurations),
        migrations.RemoveField(model_name="clinic", name="configuration"),
        migrations.CreateModel(
            name="SavedForm",
            fields=[
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="clinic.patient",
                    ),
                ),
            ],
            options={"default_permissions": ()},
        ),
        migrations.RunPython(refold_search_text, migrations.RunPython.noop),
    ]
