"""Changing a MariaDB or MySQL session for a moment.

`KILL QUERY` and `max_statement_time` can interrupt any statement, even one that undoes a change.
A session that may have been left changed is closed, so that the host never inherits it.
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
    """Around a transaction of our own, which must not outlast a frozen worker or a failure."""
    if compat.in_atomic_block(connection):  # A test case's, which is not ours to end.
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
    """With the driver's cursor: in a failed transaction, Django's would refuse to undo a change."""
    driver_connection = compat.driver_connection(connection)
    with compat.as_django_errors(connection), driver_connection.cursor() as cursor:
        cursor.execute(sql, values)
        return list(cursor.fetchall())


def _discard(connection: BaseDatabaseWrapper) -> None:
    if connection.get_autocommit():
        connection.close()
    else:
        compat.close_after_request(connection)
