"""Recognises a database error by the code that its driver gives, whichever driver that is."""

from collections.abc import Container

from django.db import DatabaseError


def has_code(error: BaseException, codes: Container[object]) -> bool:
    """Return whether the error has one of these SQLSTATEs, MySQL numbers or SQLite names."""
    if not isinstance(error, DatabaseError):
        return False
    driver_error = error.__cause__
    return (
        getattr(driver_error, "sqlstate", None) in codes  # psycopg 3
        or getattr(driver_error, "pgcode", None) in codes  # psycopg 2
        or getattr(driver_error, "sqlite_errorname", None) in codes
        or (bool(error.args) and error.args[0] in codes)  # mysqlclient
    )
