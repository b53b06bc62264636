"""Tests hosts whose rows, middleware or database schema differ from the quick start's."""

import pytest

from tests.support.databases import empty_database
from tests.support.hosts import PARTS
from tests.support.manual import recipes

STOCK = "reversion.middleware.RevisionMiddleware"


@pytest.mark.parametrize("script", ["numbered_rows", "one_key_for_all"])
def test_a_worklist_that_is_a_view_never_opens_another_patient(on, script):
    on.add("patients/models.py", PARTS / "worklist_models.py")
    on.run(f"changing_hosts.{script}")


@pytest.mark.parametrize("middleware", [STOCK, "own.RevisionsButForClicks", "own.NotAtomic"])
def test_reversion_is_warned_of_until_the_hint_is_followed(host, middleware):
    host.install("reversion")
    host.add("own.py", *recipes("developers", "Transactions and databases"))
    host.add("own.py", "class NotAtomic(RevisionMiddleware): atomic = False")
    host.add("settings.py", f"MIDDLEWARE += [{middleware!r}]")
    output = host.run("changing_hosts.reversion", middleware == STOCK)
    assert ("If a middleware opens it" in output) == (middleware == STOCK)


def test_patients_may_be_dicts(host):
    host.set(UDR_PATIENT_FIELDS={"personal_code": "kood", "first_name": "ees", "last_name": "pere"})
    host.run("changing_hosts.dict_patient")


def test_migrate_puts_back_what_sqlmigrate_leaves_out(host, tmp_path):
    with empty_database("postgresql", tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        output = host.run("changing_hosts.schema_without_the_function")
    assert output.count("Run migrate as the tables' owner") == 3
    assert "is missing or may not be run" not in output
