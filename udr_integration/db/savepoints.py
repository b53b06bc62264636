"""Uses savepoints to protect the host's transaction when the app catches a database error.

On PostgreSQL, a failed query aborts the whole transaction, and the host's commit then silently
rolls back. Rolling back to a savepoint keeps the transaction usable.

Django's `atomic` always creates a savepoint, which would cost two queries for every button on a
page. This module creates a savepoint only if the wrapped code runs a query.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from django.db import Error, connections
from django.db.backends.base.base import BaseDatabaseWrapper

from udr_integration import compat

# Setting a savepoint is itself a query, which must not trigger the savepoints of nested blocks.
_is_setting_a_savepoint = ContextVar("udr_is_setting_a_savepoint", default=False)


@contextmanager
def lazy_savepoints() -> Iterator[None]:
    """Keep the host's open transactions usable if a query in the `with` block fails.

    A savepoint is created just before the block's first query in each open transaction. If a failed
    query breaks the transaction, the transaction is rolled back to that savepoint when the block
    ends.
    """
    with ExitStack() as stack:
        for connection in connections.all(initialized_only=True):
            if _has_usable_transaction(connection):
                savepoint = _LazySavepoint(connection)
                stack.callback(savepoint.end)
                stack.enter_context(connection.execute_wrapper(savepoint.before_query))
        yield


def _has_usable_transaction(connection: BaseDatabaseWrapper) -> bool:
    if not compat.is_connected(connection):
        return False
    if compat.in_atomic_block(connection):
        return not connection.get_rollback()
    return not connection.get_autocommit()


class _LazySavepoint:
    def __init__(self, connection: BaseDatabaseWrapper) -> None:
        self._connection = connection
        self._name: str | None = None

    def before_query(self, execute: Callable[..., object], *query: object) -> object:
        if self._name is None and not _is_setting_a_savepoint.get():
            token = _is_setting_a_savepoint.set(True)
            try:
                self._name = self._connection.savepoint()
            finally:
                _is_setting_a_savepoint.reset(token)
        return execute(*query)

    def end(self) -> None:
        if self._name is None:
            # Django marks the transaction for rollback even if a save fails before any query.
            self._set_rollback(False)
            return
        try:
            self._connection.savepoint_commit(self._name)
        except Error:
            self._roll_back(self._name)

    def _roll_back(self, name: str) -> None:
        self._set_rollback(False)
        try:
            self._connection.savepoint_rollback(name)
            self._connection.savepoint_commit(name)
        except Error:  # The database has ended the entire transaction, so tell the host.
            self._set_rollback(True)

    def _set_rollback(self, is_needed: bool) -> None:
        if compat.in_atomic_block(self._connection):
            self._connection.set_rollback(is_needed)
