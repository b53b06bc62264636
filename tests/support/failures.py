"""Makes the audit log refuse a write, on whichever database the tests use."""

from contextlib import contextmanager

from django.db import connection


@contextmanager
def failing_inserts(table):
    # On PostgreSQL, the inserts are made inside the append function.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"ALTER TABLE {table} ADD CONSTRAINT nothing CHECK (false) NOT VALID")
            yield
            cursor.execute(f"ALTER TABLE {table} DROP CONSTRAINT nothing")
        return

    def wrapper(execute, sql, *rest):
        return execute("INSERT INTO nowhere" if f"INSERT INTO {table}" in sql else sql, *rest)

    with connection.execute_wrapper(wrapper):
        yield
