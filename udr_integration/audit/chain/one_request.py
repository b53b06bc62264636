"""An append that PostgreSQL or MariaDB runs by itself: lock, read the head, hash, insert, commit.

No lock is held while Python runs, so a slow, frozen or cut-off worker holds up nobody.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db import OperationalError, connections

from ...db import waiting
from ...db.waiting import literal
from ...xroad import UdrError
from . import store
from .drafts import RECORD_BEFORE, Condition, Draft
from .records import GENESIS, VERSION, canonical

# The lock's key is 1.0.0's, so that its workers and ours exclude each other.
# The handler keeps the request from failing: PostgreSQL would log it, patient and all.
_POSTGRESQL = """DO $$
DECLARE udr_seq bigint; udr_previous text; udr_hash text; udr_result text;
BEGIN
  BEGIN
    PERFORM pg_advisory_xact_lock(7000977020261221);
    {body}
  EXCEPTION WHEN OTHERS OR query_canceled THEN udr_result := '!' || SQLSTATE;
  END;
  PERFORM set_config('udr.result', udr_result, true);
END $$; SELECT current_setting('udr.result')"""

_MARIADB = """BEGIN NOT ATOMIC
DECLARE udr_seq BIGINT;
DECLARE udr_previous, udr_hash, udr_result VARCHAR(64) CHARACTER SET utf8mb4;
DECLARE udr_lock VARCHAR(64) DEFAULT CONCAT('udr.', MD5(DATABASE()));
DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK; DO RELEASE_LOCK(udr_lock); RESIGNAL; END;
IF GET_LOCK(udr_lock, {seconds}) THEN
  {body}
  DO RELEASE_LOCK(udr_lock);
END IF;
SELECT COALESCE(udr_result, '!55P03');
END"""

# What only the database knows, as it stands in the canonical JSON and in SQL.
_UNKNOWNS = {"before": "udr_seq - 1", "seq": "udr_seq", "previous": "'\"', udr_previous, '\"'"}
_MARK = re.compile(r'"\\u0000(\w+)"')


def is_possible() -> bool:
    connection: Any = connections[store.alias()]
    if connection.vendor == "mysql":  # Its COMMIT would end a test's transaction.
        return bool(connection.mysql_is_mariadb and not connection.in_atomic_block)
    return bool(connection.vendor == "postgresql")


def append(entries: Sequence[Draft], unless: Mapping[str, Condition]) -> int | str:
    alias = store.alias()
    vendor = connections[alias].vendor
    body = "\n".join(_statements(entries, unless, vendor))
    if vendor == "postgresql":
        rows = waiting.postgresql_request(alias, _POSTGRESQL.format(body=body))
    else:
        with waiting.lock_timeout(alias):
            rows = store.query(_MARIADB.format(body=body, seconds=waiting.TRY_SECONDS), None)
    result: str = rows[0][0]
    if result.startswith("!"):
        if waiting.may_pass(result[1:]):
            raise OperationalError(result[1:])
        raise UdrError("audit_unavailable", f"the database answered SQLSTATE {result[1:]}")
    return int(result) if result.isdigit() else result


def _statements(
    entries: Sequence[Draft], unless: Mapping[str, Condition], vendor: str
) -> Iterator[str]:
    is_mariadb = vendor == "mysql"
    let = "SET {} = {};".format if is_mariadb else "{} := {};".format
    # The head first: a writer that takes no lock, as 1.0.0 on MariaDB, then makes our insert fail
    # if it commits a record that the conditions did not see.
    yield f"SELECT seq, hash INTO udr_seq, udr_hash FROM {store.LINKS} ORDER BY seq DESC LIMIT 1;"
    for name, condition in unless.items():
        sql = condition.sql % tuple(literal(each, vendor) for each in condition.parameters)
        yield f"IF udr_result IS NULL AND {sql} THEN {let('udr_result', repr(name))} END IF;"
    yield "IF udr_result IS NULL THEN"
    yield "START TRANSACTION;" * is_mariadb
    for entry in entries:
        yield let("udr_seq", "COALESCE(udr_seq, 0) + 1")
        yield let("udr_previous", f"COALESCE(udr_hash, '{GENESIS.hash}')")
        yield let("udr_hash", _digest(entry, vendor))
        yield from _insertions(entry, vendor)
    yield "COMMIT;" * is_mariadb
    yield let("udr_result", "udr_seq")
    yield "END IF;"


def _digest(entry: Draft, vendor: str) -> str:
    marked = {"seq": "\0seq", "previous": "\0previous", "data": entry.values}
    pieces = _MARK.split(canonical({"version": VERSION, "type": entry.type, **marked}).decode())
    text = ", ".join(_UNKNOWNS[p] if n % 2 else literal(p, vendor) for n, p in enumerate(pieces))
    if vendor == "mysql":
        return f"SHA2(CONCAT({text}), 256)"
    return f"encode(sha256(convert_to(concat({text}), 'UTF8')), 'hex')"


def _insertions(entry: Draft, vendor: str) -> Iterator[str]:
    link = f"udr_seq, {VERSION}, '{entry.type}', udr_previous, udr_hash"
    yield f"INSERT INTO {store.LINKS} (seq, version, type, previous, hash) VALUES ({link});"
    values = ", ".join(
        _UNKNOWNS["before"] if value == RECORD_BEFORE else literal(value, vendor)
        for value in entry.values.values()
    )
    table = store.MODELS[entry.type]._meta.db_table
    yield f"INSERT INTO {table} (seq, {', '.join(entry.values)}) VALUES (udr_seq, {values});"
