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

    Django's public `get_autocommit()` is not enough. It returns False both inside an `atomic` block
    and when autocommit has been turned off manually.
    """
    return connection.in_atomic_block


def open_atomic_blocks(connection: BaseDatabaseWrapper) -> int:
    """Return the number of open `atomic` blocks, including those that a `TestCase` opened."""
    return len(connection.atomic_blocks)


def open_test_case_blocks(connection: BaseDatabaseWrapper) -> int:
    """Return the number of open `atomic` blocks that a `TestCase` opened.

    The app normally refuses to book inside a transaction. It makes an exception for these blocks,
    so that a host project can test booking in a `TestCase`.
    """
    return sum(block._from_testcase for block in connection.atomic_blocks)  # type: ignore[attr-defined]


def close_after_request(connection: BaseDatabaseWrapper) -> None:
    """Make Django close a persistent database connection at the end of the current request.

    The connection is not closed immediately, because closing it would roll back any transaction
    that the host project has open.
    """
    connection.close_at = time.monotonic()


def receivers_of(signal: Signal, sender: object) -> list[Callable[..., object]]:
    """Return the signal's receivers as synchronous functions, for the app to call directly.

    The app avoids `Signal.send_robust()` for two reasons. First, `send_robust()` logs the text of a
    receiver's exception, which may contain personal data. Second, it lets a failed query in one
    receiver break the surrounding transaction.
    """
    plain, asynchronous = signal._live_receivers(sender)
    return [*plain, *map(async_to_sync, asynchronous)]


def mark_as_logged(response: HttpResponse) -> None:
    """Stop Django from logging an error response that the app has already logged.

    This also stops the error email that Django sends to `ADMINS` for a 5xx response. That email
    would include the user's name.
    """
    response._has_been_logged = True  # type: ignore[attr-defined]


def csp_nonce(request: HttpRequest, *, generate: bool) -> str:
    """Return the request's Content Security Policy nonce, or an empty string if it has none.

    Nonces are generated on first use. If this request's nonce has not been generated yet, it is
    generated only when `generate` is true.

    Django 6 stores a lazy object in `request._csp_nonce`, which is falsy until the nonce has been
    generated. django-csp stores its lazy object in `request.csp_nonce`, and sets
    `request._csp_nonce` once the nonce has been generated.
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
    """Return whether the database connection is open, without opening it.

    Django's public API cannot check this without connecting.
    """
    return connection.connection is not None


def is_sqlite_file(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the database is SQLite in a file, rather than in memory.

    There are several ways to write the `NAME` of an in-memory database, so this function asks
    Django's SQLite backend instead of reading the setting.
    """
    return connection.vendor == "sqlite" and not connection.is_in_memory_db()  # type: ignore[attr-defined]


def is_mariadb(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the database is MariaDB.

    Django reports the vendor "mysql" for both MySQL and MariaDB. The app needs to tell them apart,
    because only MariaDB has a timeout for idle transactions.
    """
    return connection.vendor == "mysql" and connection.mysql_is_mariadb  # type: ignore[attr-defined]


def as_django_errors(connection: BaseDatabaseWrapper) -> AbstractContextManager[None]:
    """Return a context manager that turns the driver's exceptions into `django.db.Error`."""
    return connection.wrap_database_errors


def try_lock(file: IO[bytes]) -> bool:
    """Try to lock the file, and return False if it is already locked.

    The lock is held until the file is closed or the process ends.
    """
    return bool(locks.lock(file, locks.LOCK_EX | locks.LOCK_NB))


def is_migration_applied(connection: BaseDatabaseWrapper, name: str) -> bool:
    """Return whether the app's migration called `name` has been applied.

    Django also sends `post_migrate` after unapplying migrations, so a receiver of that signal
    cannot assume that every migration is applied.
    """
    return ("udr_integration", name) in MigrationRecorder(connection).applied_migrations()
