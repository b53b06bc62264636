"""Keeping a failure that we catch from spoiling the host's transaction.

On PostgreSQL a failed query dooms the whole transaction, whose commit then silently rolls back.
`atomic` would prevent that at two queries a button. These savepoints wait for a query to run.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from django.db import DatabaseError, InterfaceError, connections
from django.db.backends.base.base import BaseDatabaseWrapper

T = TypeVar("T")


def contained(work: Callable[[], T]) -> T:
    """Run `work`. A transaction that it spoils is taken back to where it was before."""
    opened = connections.all(initialized_only=True)
    savepoints = [_Savepoint(each) for each in opened if _is_in_transaction(each)]
    try:
        return work()
    finally:
        for savepoint in savepoints:
            savepoint.end()


def _is_in_transaction(connection: BaseDatabaseWrapper) -> bool:
    return bool(connection.connection and not (connection.autocommit or connection.needs_rollback))


class _Savepoint:
    """Set just before the first query."""

    def __init__(self, connection: BaseDatabaseWrapper) -> None:
        self._connection = connection
        self._name: str | None = None
        connection.execute_wrappers.append(self)

    def __call__(self, execute: Callable[..., Any], *query: Any) -> Any:
        if self._name is None:
            connection = self._connection
            # Past the wrappers, or a savepoint inside this one would be set before it.
            wrappers, connection.execute_wrappers = connection.execute_wrappers, []
            try:
                self._name = connection.savepoint()
            finally:
                connection.execute_wrappers = wrappers
        return execute(*query)

    def end(self) -> None:
        connection = self._connection
        connection.execute_wrappers.remove(self)
        if self._name is None:
            connection.needs_rollback = False  # A save that failed before its query sets it.
        elif not self._worked(connection.savepoint_commit):
            connection.needs_rollback = False
            # If the database has ended the whole transaction, the host must hear of it.
            is_saved = self._worked(connection.savepoint_rollback)
            connection.needs_rollback = not (is_saved and self._worked(connection.savepoint_commit))

    def _worked(self, step: Callable[[str], None]) -> bool:
        try:
            step(str(self._name))
        except (DatabaseError, InterfaceError):
            return False
        return True
