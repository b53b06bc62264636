"""Keeping a failure that we catch from spoiling the host's transaction.

On PostgreSQL a failed query dooms the whole transaction, whose commit then silently rolls back.
`atomic` would prevent that at two queries a button. These savepoints wait for a query to run.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from django.db import Error, connections
from django.db.backends.base.base import BaseDatabaseWrapper

from udr_integration import compat

# A savepoint is a query too. It must not set off the savepoints of the blocks inside its own.
_is_setting_a_savepoint = ContextVar("udr_is_setting_a_savepoint", default=False)


@contextmanager
def lazy_savepoints() -> Iterator[None]:
    """A transaction that the block spoils is taken back to where it was before."""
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
            self._set_rollback(False)  # A save that fails before its query asks for one.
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
        except Error:  # The database has ended the whole transaction. The host must hear of it.
            self._set_rollback(True)

    def _set_rollback(self, is_needed: bool) -> None:
        if compat.in_atomic_block(self._connection):
            self._connection.set_rollback(is_needed)
