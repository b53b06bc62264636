"""Tells whether the host has a transaction open."""

from django.db import connections

from udr_integration import compat


def is_in_transaction(alias: str) -> bool:
    """Return whether a transaction is open, ignoring the transaction that wraps a `TestCase`."""
    connection = connections[alias]
    if not connection.settings_dict["AUTOCOMMIT"]:
        return True
    if compat.in_atomic_block(connection):
        return compat.open_atomic_blocks(connection) > compat.open_test_case_blocks(connection)
    return not connection.get_autocommit()


def is_in_test_case(alias: str) -> bool:
    return compat.open_test_case_blocks(connections[alias]) > 0
