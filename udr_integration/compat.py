"""Wraps each undocumented part of Django that the app uses.

Each function has a test in `tests/test_compat.py`, which fails if Django changes that part.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import IO, Any

from asgiref.sync import async_to_sync
from django.core.files import locks
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.recorder import MigrationRecorder
from django.dispatch import Signal
from django.http import HttpRequest, HttpResponse


def in_atomic_block(connection: BaseDatabaseWrapper) -> bool:
    """Return whether an `atomic` block is open.

    The documented `get_autocommit` cannot tell such a block from a transaction opened by hand.
    """
    return connection.in_atomic_block


def open_atomic_blocks(connection: BaseDatabaseWrapper) -> int:
    """Return the number of open `atomic` blocks, including those that a `TestCase` opened."""
    return len(connection.atomic_blocks)


def open_test_case_blocks(connection: BaseDatabaseWrapper) -> int:
    """Return the number of open `atomic` blocks that a `TestCase` opened.

    The app ignores these blocks, so that a host can test booking inside a `TestCase`.
    """
    return sum(block._from_testcase for block in connection.atomic_blocks)  # type: ignore[attr-defined]


def close_after_request(connection: BaseDatabaseWrapper) -> None:
    """Make Django close a persistent connection when the request ends.

    Closing it at once would lose the host's open transaction.
    """
    connection.close_at = time.monotonic()


def receivers_of(signal: Signal, sender: object) -> list[Callable[..., object]]:
    """Return the signal's receivers as synchronous functions, to be called one by one.

    `send_robust` is not used because it logs the text of an exception, and because a receiver's
    failed query would break the open transaction.
    """
    plain, asynchronous = signal._live_receivers(sender)
    return [*plain, *map(async_to_sync, asynchronous)]


def mark_as_logged(response: HttpResponse) -> None:
    """Stop Django from logging an error response that the app has already logged.

    For a 5xx status, Django would also email the admins a report that names the user.
    """
    response._has_been_logged = True  # type: ignore[attr-defined]


def csp_nonce(request: HttpRequest, *, generate: bool) -> str:
    """Return the request's CSP nonce, or an empty string if it has none.

    A nonce that nothing has used yet is created only if `generate` is true.

    Django 6 keeps a lazy nonce in `_csp_nonce`, which is false until it is used. django-csp keeps
    a lazy one in `csp_nonce`, and copies it to `_csp_nonce` when it is used.
    """
    nonce = getattr(request, "_csp_nonce", getattr(request, "csp_nonce", None))
    is_made = type(nonce) is str or bool(getattr(request, "_csp_nonce", None))
    if nonce is not None and (is_made or generate):
        return str(nonce)
    return ""


def driver_connection(connection: BaseDatabaseWrapper) -> Any:
    """Return the database driver's own connection object, connecting first if necessary."""
    connection.ensure_connection()
    return connection.connection


def is_connected(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the connection is open. Any documented way to ask would open it."""
    return connection.connection is not None


def is_sqlite_file(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the database is SQLite in a file, rather than in memory.

    An in-memory database can be named in several ways, which only the backend knows.
    """
    return connection.vendor == "sqlite" and not connection.is_in_memory_db()  # type: ignore[attr-defined]


def is_mariadb(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the database is MariaDB.

    Django gives it the same vendor as MySQL, but only MariaDB can end an idle transaction.
    """
    return connection.vendor == "mysql" and connection.mysql_is_mariadb  # type: ignore[attr-defined]


def as_django_errors(connection: BaseDatabaseWrapper) -> AbstractContextManager[None]:
    """Return a context manager that turns the driver's exceptions into `django.db.Error`."""
    return connection.wrap_database_errors


def try_lock(file: IO[bytes]) -> bool:
    """Lock the file until it is closed or the process ends. Return False if it is in use."""
    return bool(locks.lock(file, locks.LOCK_EX | locks.LOCK_NB))


def is_migration_applied(connection: BaseDatabaseWrapper, name: str) -> bool:
    """Return whether this app's migration of that name is applied.

    A `post_migrate` receiver has to ask, because the signal is also sent after migrating backwards.
    """
    return ("udr_integration", name) in MigrationRecorder(connection).applied_migrations()
