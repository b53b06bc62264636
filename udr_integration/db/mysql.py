"""Changes a MariaDB or MySQL session's settings temporarily.

Restoring a setting can fail, because `KILL QUERY` and `max_statement_time` can interrupt any
statement. If restoring fails, the connection is closed, so that the host never runs its own queries
with the changed settings.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from django.db import Error
from django.db.backends.base.base import BaseDatabaseWrapper

from udr_integration import compat

from .retries import is_transient


@contextmanager
def session_variables(connection: BaseDatabaseWrapper, **wanted: int) -> Iterator[None]:
    read = "SELECT " + ", ".join(f"@@{name}" for name in wanted)
    change = "SET " + ", ".join(f"{name} = %s" for name in wanted)
    (hosts_values,) = _execute(connection, read)
    try:
        _execute(connection, change, list(wanted.values()))
        yield
    finally:
        try:
            if compat.is_connected(connection):
                _execute(connection, change, hosts_values)
        except Error:
            _discard(connection)


@contextmanager
def ending_stuck_transactions(connection: BaseDatabaseWrapper) -> Iterator[None]:
    """Prevent a transaction in the `with` block from being left open.

    On MariaDB, the server ends a write transaction that has been idle for one second, for example
    because the worker has frozen. On both MariaDB and MySQL, the connection is closed if the block
    raises an error that cannot be retried.
    """
    if compat.in_atomic_block(connection):  # This is a TestCase's transaction, so leave it open.
        yield
        return
    idle_timeout: AbstractContextManager[None] = nullcontext()
    if compat.is_mariadb(connection):
        idle_timeout = session_variables(connection, idle_write_transaction_timeout=1)
    try:
        with idle_timeout:
            yield
    except BaseException as error:
        if not is_transient(error):  # Django and the server may now disagree about autocommit.
            connection.close()
        raise


def _execute(
    connection: BaseDatabaseWrapper, sql: str, values: Sequence[int] = ()
) -> list[Sequence[int]]:
    """Run SQL with the driver's own cursor.

    Django's cursor refuses to run any query after the transaction has failed.
    """
    driver_connection = compat.driver_connection(connection)
    with compat.as_django_errors(connection), driver_connection.cursor() as cursor:
        cursor.execute(sql, values)
        return list(cursor.fetchall())


def _discard(connection: BaseDatabaseWrapper) -> None:
    if connection.get_autocommit():
        connection.close()
    else:
        compat.close_after_request(connection)
