"""Recognises a database error by its error code, for every supported database driver."""

from collections.abc import Container

from django.db import DatabaseError


def has_code(error: BaseException, codes: Container[object]) -> bool:
    """Return whether the error has one of these codes.

    A code is a PostgreSQL SQLSTATE, a MySQL error number or a SQLite error name.
    """
    if not isinstance(error, DatabaseError):
        return False
    driver_error = error.__cause__
    return (
        getattr(driver_error, "sqlstate", None) in codes  # psycopg 3
        or getattr(driver_error, "pgcode", None) in codes  # psycopg 2
        or getattr(driver_error, "sqlite_errorname", None) in codes
        or (bool(error.args) and error.args[0] in codes)  # mysqlclient
    )
