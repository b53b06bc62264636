"""Every name of Django's that we use and that Django does not document.

Each has a test in `tests/test_compat.py` that fails when Django changes it.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from asgiref.sync import async_to_sync
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.recorder import MigrationRecorder
from django.dispatch import Signal
from django.http import HttpRequest, HttpResponse


def in_atomic_block(connection: BaseDatabaseWrapper) -> bool:
    """`get_autocommit` cannot tell an `atomic` block from a transaction opened by hand."""
    return connection.in_atomic_block


def open_atomic_blocks(connection: BaseDatabaseWrapper) -> int:
    """A test case's own blocks included."""
    return len(connection.atomic_blocks)


def open_test_case_blocks(connection: BaseDatabaseWrapper) -> int:
    """`TestCase` marks the blocks that it opens, so that a host's test can click inside them."""
    return sum(block._from_testcase for block in connection.atomic_blocks)  # type: ignore[attr-defined]


def close_after_request(connection: BaseDatabaseWrapper) -> None:
    """Expire a persistent connection. Closing it now would lose the host's transaction."""
    connection.close_at = time.monotonic()


def receivers_of(signal: Signal, sender: object) -> list[Callable[..., object]]:
    """To call them one by one.

    `send_robust` logs an exception's text, and lets a failed query spoil a transaction.
    """
    plain, asynchronous = signal._live_receivers(sender)
    return [*plain, *map(async_to_sync, asynchronous)]


def mark_as_logged(response: HttpResponse) -> None:
    """Django would log a second line, and for a 5xx mail the admins a report naming the user."""
    response._has_been_logged = True  # type: ignore[attr-defined]


def csp_nonce(request: HttpRequest, *, generate: bool) -> str:
    """The request's nonce. If nobody has used it yet, it is made only with `generate`.

    Django 6 keeps a lazy nonce in `_csp_nonce`, which is false until it is used. django-csp keeps
    a lazy one in `csp_nonce`, and copies it to `_csp_nonce` when it is used.
    """
    nonce = getattr(request, "_csp_nonce", getattr(request, "csp_nonce", None))
    is_made = type(nonce) is str or bool(getattr(request, "_csp_nonce", None))
    if nonce is not None and (is_made or generate):
        return str(nonce)
    return ""


def driver_connection(connection: BaseDatabaseWrapper) -> Any:
    """The driver's own connection, opened if need be. It is of whichever driver the host has."""
    connection.ensure_connection()
    return connection.connection


def is_connected(connection: BaseDatabaseWrapper) -> bool:
    """Any documented question would open the connection."""
    return connection.connection is not None


def is_sqlite_file(connection: BaseDatabaseWrapper) -> bool:
    """A database in memory has many spellings, which only the backend knows."""
    return connection.vendor == "sqlite" and not connection.is_in_memory_db()  # type: ignore[attr-defined]


def is_mariadb(connection: BaseDatabaseWrapper) -> bool:
    """Its vendor is `mysql`, but only MariaDB can end an idle transaction."""
    return connection.vendor == "mysql" and connection.mysql_is_mariadb  # type: ignore[attr-defined]


def as_django_errors(connection: BaseDatabaseWrapper) -> AbstractContextManager[None]:
    """Around the driver's own cursor, so that its errors are `django.db.Error`s too."""
    return connection.wrap_database_errors


def is_migration_applied(connection: BaseDatabaseWrapper, name: str) -> bool:
    """One of ours. `post_migrate` follows a migration backwards too."""
    return ("udr_integration", name) in MigrationRecorder(connection).applied_migrations()
