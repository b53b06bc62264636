"""Limits how long a query waits for a lock, and restores the host's own timeouts afterwards."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager

from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Model

from udr_integration import compat

from . import mysql

# This is under a second, because PostgreSQL's `log_lock_waits` logs a statement that waits longer.
_MILLISECONDS = 900
_SET_TIMEOUT = f"SET LOCAL lock_timeout = {_MILLISECONDS}"
# Under a stricter level a read could fail, or miss what was committed while it waited.
READ_COMMITTED = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"


def lock_timeout(alias: str, models: Sequence[type[Model]]) -> AbstractContextManager[None]:
    """Return a context manager that limits lock waits on these models' tables to about a second."""
    connection = connections[alias]
    if connection.vendor == "postgresql":
        return _on_postgresql(connection, models)
    if connection.vendor == "sqlite":
        return _on_sqlite(connection)
    return mysql.session_variables(connection, lock_wait_timeout=1, innodb_lock_wait_timeout=1)


@contextmanager
def _on_postgresql(
    connection: BaseDatabaseWrapper, models: Sequence[type[Model]]
) -> Iterator[None]:
    """Run the block in a transaction, and set the timeout for that transaction only.

    A timeout for the whole session would not work with pgbouncer, which does not keep session
    settings.
    """
    # PostgreSQL logs a failed statement with its values. This statement has no values, and runs
    # first so that it is the one to fail if a table or an index is locked.
    tables = ", ".join(model._meta.db_table for model in models)
    take_locks = f"SELECT FROM {tables} LIMIT 0"

    if connection.get_autocommit():
        with transaction.atomic(connection.alias), connection.cursor() as cursor:
            cursor.execute(f"{READ_COMMITTED}; {_SET_TIMEOUT}; {take_locks}")
            yield
        return

    # The host has a transaction open. After a failure, the savepoint restores the host's timeout.
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        cursor.execute("SHOW lock_timeout")
        (hosts_timeout,) = cursor.fetchone()
        cursor.execute(f"{_SET_TIMEOUT}; {take_locks}")
        yield
        cursor.execute("SELECT set_config('lock_timeout', %s, true)", [hosts_timeout])


@contextmanager
def _on_sqlite(connection: BaseDatabaseWrapper) -> Iterator[None]:
    """Set SQLite's lock timeout for the block, and restore the old timeout afterwards.

    This uses the driver's own cursor, because Django's cursor refuses to run queries in a failed
    transaction.
    """
    with closing(compat.driver_connection(connection).cursor()) as cursor:
        (hosts_timeout,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout = {_MILLISECONDS}")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {hosts_timeout:d}")
