"""Appends records on PostgreSQL, with one call of the function in `append_v1.sql`.

No lock is held while Python runs, so a slow, frozen or disconnected worker delays nobody else.
"""

import json
from collections.abc import Sequence

from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper

from udr_integration.db.disk_space import DATABASE_FULL, OUT_OF_SPACE_CODES
from udr_integration.db.lock_timeouts import READ_COMMITTED
from udr_integration.db.retries import TRANSIENT_CODES, TransientError
from udr_integration.db.transactions import is_in_test_case
from udr_integration.errors.catching import logger
from udr_integration.xroad import UdrError

from . import store
from .drafts import Draft
from .hashing import canonical
from .limit import Allowance

FUNCTION = "udr_integration_append_v1"
_MAY_CALL = f"SELECT has_function_privilege(to_regprocedure('{FUNCTION}(jsonb)'), 'EXECUTE')"
_CALL = f"SELECT last_seq, failure FROM {FUNCTION}(%s)"


def is_available() -> bool:
    """Return whether the append function exists and the database user may call it.

    Check this before every append. If the app called a missing or forbidden function, PostgreSQL
    would write the failed statement, including the patient's data, to its server log.
    """
    if connections[store.alias()].vendor != "postgresql":
        return False
    ((may_call,),) = store.query(_MAY_CALL)
    if not may_call and not is_in_test_case(store.alias()):  # Tests may run without migrations.
        logger.warning(
            "The database function %s is missing or may not be run, so a frozen worker can hold "
            "up other clicks. Run migrate, and grant EXECUTE on it.",
            FUNCTION,
        )
    return bool(may_call)


def write(drafts: Sequence[Draft], allowances: Sequence[Allowance]) -> int | None:
    """Append the records to the audit log, and return the last new record's number.

    Each item of `allowances` says how many more records a limit, such as a rate limit, permits. If
    other writers have used up any allowance since it was calculated, write nothing and return None.
    """
    request = {
        "records": [_record(draft) for draft in drafts],
        "allowances": [_allowance(allowance) for allowance in allowances],
    }
    connection = connections[store.alias()]
    with connection.cursor() as cursor:
        cursor.execute(_statement(connection), [json.dumps(request, ensure_ascii=False)])
        if cursor.description is None:  # psycopg 3 starts at the first statement's result.
            cursor.nextset()
        last_seq, failure = cursor.fetchone()
    if failure in TRANSIENT_CODES:
        raise TransientError(failure)
    if failure in OUT_OF_SPACE_CODES:
        raise UdrError("audit_unavailable", DATABASE_FULL)
    if failure:
        raise UdrError("audit_unavailable", f"the database answered SQLSTATE {failure}")
    return None if last_seq is None else int(last_seq)


def _statement(connection: BaseDatabaseWrapper) -> str:
    """Return the SQL that calls the PostgreSQL function for appending audit records.

    The SQL first sets the isolation level to READ COMMITTED. Under SERIALIZABLE, the commit could
    fail with an error that the PostgreSQL function cannot catch.

    The isolation level is left unchanged in two cases:

    - Autocommit is off.
    - psycopg uses server-side binding, which allows only one statement in a query. A failed
      commit is then harmless: the append is retried, and PostgreSQL logs the failure without
      the query's parameters.
    """
    binds_on_server = connection.settings_dict["OPTIONS"].get("server_side_binding") is True
    if connection.get_autocommit() and not binds_on_server:
        return f"{READ_COMMITTED}; {_CALL}"
    return _CALL


def _record(draft: Draft) -> dict[str, object]:
    return {
        "type": draft.type,
        "data": canonical(draft.values).decode(),
        "answers_previous": draft.answers_previous,
    }


def _allowance(allowance: Allowance) -> dict[str, object]:
    return {
        "type": allowance.similar.type,
        "column": allowance.similar.column,
        "prefix": allowance.similar.prefix,
        "after": allowance.after,
        "room": allowance.room,
    }
