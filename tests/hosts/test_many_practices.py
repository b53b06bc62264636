"""Tests of the recipes for a vendor with many practices, exactly as printed in the manual."""

import subprocess

from tests.support.databases import empty_database
from tests.support.manual import recipes

PRACTICE_KEY = 'Patient.add_to_class("practice", models.ForeignKey(Practice, models.PROTECT))'
CONFIGURATION_KEY = (
    "Patient.add_to_class('configuration', "
    "models.ForeignKey('udr_integration.XRoadConfiguration', models.SET_NULL, null=True))"
)


def test_a_vendor_provisions_practices_books_rotates_certificates_and_lets_one_leave(host):
    """Run all the recipes in one host, because each recipe builds on the one before it."""
    models = recipes("many-practices", "The models in these examples")
    adapter = recipes("many-practices", "Choose the configuration by the patient's practice")
    settings, command, deploy = recipes("many-practices", "Provision from a deploy step")
    (export,) = recipes("many-practices", "When a practice leaves")
    host.add_admin()
    host.add("patients/models.py", *models, PRACTICE_KEY)
    host.add("patients/adapter.py", *adapter)
    host.add("patients/management/commands/provision_xroad.py", command)
    host.add("settings.py", settings)
    host.set(UDR_ADAPTER="patients.adapter.PracticeAdapter")
    host.run("many_practices.from_joining_to_leaving", deploy, export)


def test_a_copy_for_staging_restores_with_a_foreign_key_and_without_our_rows(host, tmp_path):
    (commands,) = recipes("production", "A copy for staging")
    host.add("patients/models.py", CONFIGURATION_KEY)
    with (
        empty_database("postgresql", tmp_path) as production,
        empty_database("postgresql", tmp_path) as staging,
    ):
        host.environment["HOST_DATABASE_URL"] = production
        host.run("many_practices.book_in_production")
        # The manual tells the reader to put in their own names.
        commands = (
            commands.replace(" production", f" {production}")
            .replace("--dbname=staging", f"--dbname={staging}")
            .replace("clinic_clinic", "patients_patient")
        )
        subprocess.run(["sh", "-ec", commands], cwd=tmp_path, check=True)
        host.environment["HOST_DATABASE_URL"] = staging
        host.run("many_practices.inspect_staging")
