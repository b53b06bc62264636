"""A full database is named as the cause wherever the audit log cannot be written."""

from contextlib import contextmanager

import pytest
from django.core.management import CommandError
from django.db import connection

from tests.support import command, error_code, words
from udr_integration.audit.chain import store
from udr_integration.models import LoginRequest

pytestmark = pytest.mark.django_db(transaction=True)
LIST = "/admin/udr_integration/loginrequest/"
LINKS = "udr_integration_auditlink"


@contextmanager
def full_database(during="INSERT"):
    """Make that kind of statement on the log fail with the database's own out-of-space error.

    SQLite really runs out of pages. The servers raise the error from a trigger.
    """
    trigger = f"CREATE TRIGGER no_space BEFORE {during} ON {LINKS} FOR EACH ROW"
    fill, empty = {
        "sqlite": (
            [
                "CREATE TABLE filler (bytes)",
                f"{trigger} BEGIN INSERT INTO filler VALUES (zeroblob(100000000)); END",
                "PRAGMA max_page_count = 1",
            ],
            ["PRAGMA max_page_count = 1000000", "DROP TRIGGER no_space", "DROP TABLE filler"],
        ),
        "postgresql": (
            [
                "CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql"
                " AS 'BEGIN RAISE disk_full; END'",
                f"{trigger} EXECUTE FUNCTION no_space()",
            ],
            ["DROP FUNCTION no_space CASCADE"],
        ),
        "mysql": (
            [f"{trigger} SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1114"],
            ["DROP TRIGGER no_space"],
        ),
    }[connection.vendor]
    for sql in fill:
        store.query(sql)
    try:
        yield
    finally:
        for sql in empty:
            store.query(sql)


def test_a_click_is_refused_and_the_system_log_names_the_cause(desk, caplog):
    with full_database():
        assert error_code(desk.press()) == "audit_unavailable"
    assert "the database is full" in caplog.text
    assert desk.press().status_code == 303


def test_the_auditors_pages_name_the_cause(add, auditor):
    add()
    with full_database():
        assert "The audit database is full" in words(auditor.get(LIST))
        result = words(auditor.post(f"{LIST}verify/", follow=True))
    assert "The log is intact." in result
    assert "The audit database is full" in result


def test_the_commands_name_the_cause(add):
    add()
    for arguments in (["udr_audit_export"], ["udr_audit_verify", "--record"]):
        with full_database(), pytest.raises(CommandError, match="The audit database is full"):
            command(*arguments)


@pytest.mark.parametrize("during", ["INSERT", "DELETE"])
def test_archiving_names_the_cause_and_can_be_repeated(add, tmp_path, during):
    add()
    archive = ("udr_audit_archive", "--before", "2999-01-01", "--output", tmp_path / "a")
    with full_database(during), pytest.raises(CommandError, match="database is full"):
        command(*archive)
    assert LoginRequest.objects.count() == 1
    assert "Moved 2 records" in command(*archive)
