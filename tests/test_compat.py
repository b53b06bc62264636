"""Tests that the undocumented parts of Django still work as `compat.py` expects."""

import inspect
import logging
import re

import django
import pytest
from django.db import Error, connection, connections, transaction
from django.dispatch import Signal
from django.http import HttpResponse
from django.test import RequestFactory
from django.utils.log import log_response
from django.utils.module_loading import import_string

from tests.support import ROOT
from udr_integration import compat


@pytest.fixture
def other_connection(db, tmp_path):
    """Yield a connection that is outside the test's transaction.

    On SQLite it uses a file, because Django never closes an in-memory database.
    """
    other = connections.create_connection("default")
    if other.vendor == "sqlite":
        other.settings_dict = other.settings_dict | {"NAME": str(tmp_path / "db")}
    yield other
    other.close()


def test_in_atomic_block(db, other_connection):
    other_connection.set_autocommit(False)
    assert compat.in_atomic_block(connection)
    assert not compat.in_atomic_block(other_connection)


def test_open_atomic_blocks(db):
    before = compat.open_atomic_blocks(connection)
    with transaction.atomic(), transaction.atomic(savepoint=False):
        assert compat.open_atomic_blocks(connection) == before + 2


def test_open_test_case_blocks(db):
    with transaction.atomic():
        assert compat.open_test_case_blocks(connection) == compat.open_atomic_blocks(connection) - 1
        assert compat.open_test_case_blocks(connection) > 0


def test_close_after_request(other_connection):
    other_connection.settings_dict = other_connection.settings_dict | {"CONN_MAX_AGE": None}
    other_connection.ensure_connection()
    other_connection.close_if_unusable_or_obsolete()
    assert compat.is_connected(other_connection)
    compat.close_after_request(other_connection)
    other_connection.close_if_unusable_or_obsolete()
    assert not compat.is_connected(other_connection)


def test_receivers_of():
    def plain(**_values):
        return "plain"

    async def asynchronous(**_values):
        return "asynchronous"

    signal = Signal()
    signal.connect(plain, sender=int)
    signal.connect(asynchronous)
    assert [each() for each in compat.receivers_of(signal, int)] == ["plain", "asynchronous"]
    assert [each() for each in compat.receivers_of(signal, str)] == ["asynchronous"]


def test_mark_as_logged(caplog):
    marked = HttpResponse(status=503)
    compat.mark_as_logged(marked)
    for name, response in {"marked": marked, "other": HttpResponse(status=503)}.items():
        log_response(name, response=response, logger=logging.getLogger("compat"))
    assert caplog.messages == ["other"]


NONCE_MIDDLEWARE = ["csp.middleware.CSPMiddleware"]
if django.VERSION >= (6,):
    NONCE_MIDDLEWARE.append("django.middleware.csp.ContentSecurityPolicyMiddleware")


@pytest.mark.parametrize("path", NONCE_MIDDLEWARE)
def test_csp_nonce(path):
    request = RequestFactory().get("/")
    import_string(path)(HttpResponse).process_request(request)
    assert compat.csp_nonce(request, generate=False) == ""
    nonce = compat.csp_nonce(request, generate=True)
    assert len(nonce) > 16
    assert compat.csp_nonce(request, generate=False) == nonce


def test_driver_connection(other_connection):
    driver = type(compat.driver_connection(other_connection)).__module__
    assert driver.startswith(("sqlite3", "psycopg", "MySQLdb"))


def test_is_connected(other_connection):
    assert not compat.is_connected(other_connection)
    other_connection.ensure_connection()
    assert compat.is_connected(other_connection)


def test_is_sqlite_file(db, other_connection):
    assert compat.is_sqlite_file(other_connection) == (connection.vendor == "sqlite")
    assert not compat.is_sqlite_file(connection)


def test_is_mariadb(db):
    # CI has MariaDB but no MySQL, so there the vendor "mysql" always means MariaDB.
    assert compat.is_mariadb(connection) == (connection.vendor == "mysql")


def test_as_django_errors(other_connection):
    cursor = compat.driver_connection(other_connection).cursor()
    with pytest.raises(Error), compat.as_django_errors(other_connection):
        cursor.execute("SELECT nonsense FROM nowhere")
    cursor.close()


def test_is_migration_applied(db):
    assert compat.is_migration_applied(connection, "0001_initial")
    assert not compat.is_migration_applied(connection, "9999_later")


def test_try_lock(tmp_path):
    with (tmp_path / "lock").open("wb") as second:
        with (tmp_path / "lock").open("wb") as first:
            assert compat.try_lock(first)
            assert not compat.try_lock(second)
        assert compat.try_lock(second)


def test_every_function_has_its_test():
    functions = inspect.getmembers(compat, inspect.isfunction)
    ours = [name for name, function in functions if function.__module__ == compat.__name__]
    assert ours
    assert [name for name in ours if f"test_{name}" not in globals()] == []


def test_no_other_module_reads_a_private_attribute_of_djangos():
    documented = {"_meta", "_state", "_default_manager", "_base_manager", "_replace", "_asdict"}
    sources = {path: path.read_text() for path in (ROOT / "udr_integration").rglob("*.py")}
    del sources[ROOT / "udr_integration" / "compat.py"]
    for path, source in sources.items():
        read = set(re.findall(r"(?<=[\w)\]])\.(_[a-z]\w*)", source))
        read |= set(re.findall(r'[gsh][ea][ts]attr\([\w.]+, "(_[a-z]\w*)"', source))
        own = set(re.findall(r"(?m)(?:def |self\.|^\s*)(_\w+)(?=\(|:|(?:, self\.\w+)* =)", source))
        assert read <= documented | own, path
        assert not re.search(r"\.(execute_wrappers|in_atomic_block|atomic_blocks)\b(?!\()", source)
