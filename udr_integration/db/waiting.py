"""Using the audit database without waiting long for anyone's lock."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from django.db import DatabaseError, IntegrityError, connections, transaction

T = TypeVar("T")
Rows = Sequence[tuple[Any, ...]]

DEADLINE_SECONDS = 3
# One try. PostgreSQL's `log_lock_waits` prints a statement that has waited for a second.
TRY_SECONDS = 0.9
# A lock timeout, deadlock or lost race, as PostgreSQL, MariaDB and SQLite name them.
_PASSING = {"55P03", "40001", "40P01", "23505", 1020, 1205, 1213, "SQLITE_BUSY", "SQLITE_LOCKED"}


class RetryDeadline:
    """One limit for several steps. Each step is tried at least once."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (DEADLINE_SECONDS if seconds is None else seconds)
        self.has_given_way = False

    def retry(self, step: Callable[[], T]) -> T:
        while True:
            try:
                return step()
            except DatabaseError as error:
                if not _is_passing(error):
                    raise
                if time.monotonic() >= self._end:
                    self.has_given_way = True
                    raise
            time.sleep(random.uniform(0, 0.005))


def is_in_transaction(alias: str) -> bool:
    """One that could still be rolled back. A test's does not count."""
    connection: Any = connections[alias]
    if not connection.settings_dict["AUTOCOMMIT"]:
        return True
    if connection.in_atomic_block:
        return not all(block._from_testcase for block in connection.atomic_blocks)
    return not connection.get_autocommit()


def is_under_test(alias: str) -> bool:
    connection: Any = connections[alias]
    return any(block._from_testcase for block in connection.atomic_blocks)


def query(alias: str, sql: str, parameters: Sequence[str | int] = ()) -> Rows:
    """One statement that commits by itself, and fails if a lock holds it up."""
    if connections[alias].vendor == "postgresql":
        return postgresql_request(alias, sql % tuple(literal(p, "postgresql") for p in parameters))
    with lock_timeout(alias), connections[alias].cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else ()


def postgresql_request(alias: str, statements: str) -> Rows:
    """The last statement's rows. The server runs and commits them all without hearing from us."""
    connection = connections[alias]
    # A stricter level would take its snapshot before a lock is granted.
    level = "" if connection.in_atomic_block else "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;"
    savepoint = transaction.atomic(alias) if connection.in_atomic_block else nullcontext()
    with savepoint, connection.cursor() as cursor:
        cursor.execute(f"{level} SET LOCAL lock_timeout = '{TRY_SECONDS}s'; {statements}")
        while hasattr(cursor.cursor, "pgresult") and cursor.nextset():
            pass  # psycopg 3 starts at the first result, psycopg 2 at the last.
        return cursor.fetchall() if cursor.description else ()


def literal(value: str | int, vendor: str) -> str:
    """For a request of several statements, which cannot bind values.

    Every byte of a text is escaped, so none can end the literal or the block around it.
    """
    if isinstance(value, int):
        return f"{value:d}"
    if vendor != "postgresql":
        return f"_utf8mb4 X'{value.encode().hex()}'"
    return "E'\\x" + value.encode().hex(" ").replace(" ", "\\x") + "'" if value else "''"


@contextmanager
def reading(alias: str, tables: Sequence[str]) -> Iterator[None]:
    """For the ORM's reads of `tables`, also inside a host's transaction."""
    # PostgreSQL logs a failed statement whole. This one takes the locks of the tables and their
    # indexes first, and names nobody.
    probe = "SELECT " + ", ".join(f"(SELECT MAX(seq) FROM {table})" for table in tables)
    if connections[alias].vendor != "postgresql":
        with lock_timeout(alias), connections[alias].cursor() as cursor:
            cursor.execute(probe)
            yield
        return
    with transaction.atomic(alias), connections[alias].cursor() as cursor:
        cursor.execute(f"SET LOCAL lock_timeout = '{TRY_SECONDS}s'; {probe}")
        yield
        transaction.set_rollback(True, alias)  # Gives the host its own timeout back.


@contextmanager
def lock_timeout(alias: str) -> Iterator[None]:
    """Shorten the session's lock waits on SQLite, MariaDB or MySQL."""
    connection: Any = connections[alias]
    connection.ensure_connection()
    if connection.vendor == "sqlite":
        ask, change = "PRAGMA busy_timeout", "PRAGMA busy_timeout = %d"
        short: tuple[int, ...] = (round(TRY_SECONDS * 1000),)
    else:
        ask = "SELECT @@lock_wait_timeout, @@innodb_lock_wait_timeout"
        change, short = "SET lock_wait_timeout = %d, innodb_lock_wait_timeout = %d", (1, 1)
    # The driver's own cursor still works when Django has given up on a transaction.
    with connection.wrap_database_errors:
        cursor = connection.connection.cursor()
        cursor.execute(ask)
        usual = cursor.fetchone()
        cursor.execute(change % short)
    try:
        yield
    finally:
        with suppress(connection.Database.Error):  # The connection is gone, and its session too.
            cursor.execute(change % usual)
            cursor.close()


def may_pass(code: object) -> bool:
    return code in _PASSING


def _is_passing(error: DatabaseError) -> bool:
    if isinstance(error, IntegrityError):  # Another writer took our number.
        return True
    names = (getattr(error.__cause__, n, "") for n in ("sqlstate", "pgcode", "sqlite_errorname"))
    return any(map(may_pass, (*error.args[:1], *names)))
