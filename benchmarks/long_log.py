"""Filling a PostgreSQL audit log with years of attempts, as a valid chain."""

import json
import random
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any
from uuid import UUID

from django.db import connection

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import COLUMNS, VERSION, Record
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditLink

PER_DAY = 300
SMALL_CLINIC = "10000001"
_ENDS = {("issued", ""): 950, ("refused", "expired_button"): 25, ("failed", "timeout"): 24, None: 1}


def fill(count: int) -> None:
    """Ending now. The last attempts are the same whatever the count."""
    records = _chained(count)
    while batch := list(islice(records, 50_000)):
        links = [(r.seq, r.version, r.type, r.previous, r.hash) for r in batch]
        _copy(AuditLink._meta.db_table, ("version", "type", "previous", "hash"), links)
        for kind, model in store.MODELS.items():
            rows = [(r.seq, *r.data.values()) for r in batch if r.type == kind]
            _copy(model._meta.db_table, COLUMNS[kind], rows)
    store.query("VACUUM ANALYZE")


def _chained(count: int) -> Iterator[Record]:
    head, now = store.head(), datetime.now(UTC)
    last = Record(VERSION, head.seq, "", "", {}, head.hash)

    def following(kind: str, /, **values: Any) -> Record:
        data = {name: values.get(name, "") for name in COLUMNS[kind]}
        record = Record(VERSION, last.seq + 1, kind, last.hash, data)
        return replace(record, hash=record.digest())

    for age in reversed(range(count)):
        chance, time = random.Random(age), utc_text(now - timedelta(days=age / PER_DAY))
        yield (last := following("attempt", time=time, **_attempt(age, chance)))
        if end := chance.choices(list(_ENDS), list(_ENDS.values()))[0]:
            result = {"outcome": end[0], "error_code": end[1], "duration_ms": 200}
            yield (last := following("outcome", time=time, attempt_id=last.seq, **result))
        if age % 20 == 0:
            details = json.dumps({"organization": _clinic(chance), "page": "list"})
            yield (last := following("event", time=time, action="viewed", details=details))


def _clinic(chance: random.Random) -> str:
    """One of 200. The small one has half an ordinary share."""
    return str(int(SMALL_CLINIC) + (chance.randrange(399) + 1) // 2)


def _surname(user: int) -> str:
    return "Tamm" + "".join("aeiouklmst"[int(digit)] for digit in str(user))


def _attempt(age: int, chance: random.Random) -> dict[str, str]:
    # Forty users at a time, of whom one is replaced every ten days.
    user = age // (10 * PER_DAY) + chance.randrange(40)
    referral = f"sk-{age}" if chance.random() < 0.7 else ""
    return {
        "user_key": str(user),
        "username": f"user{user}",
        "username_key": f"user{user}",
        "staff_code": f"2{user:010}",
        "staff_name": f"Tiina {_surname(user)}",
        "address": "192.0.2.1",
        "message_id": str(UUID(int=chance.getrandbits(128), version=4)),
        "kind": "referral" if referral else "search",
        "organization_code": _clinic(chance),
        "organization_name": "Kase Perearstid OÜ",
        "xroad_client": "ee-dev/COM/10000001/benchmark",
        "patient_code": f"1{age // 1000 * 200 + chance.randrange(200):010}",  # Born in the 1800s.
        "referral_code": referral,
        "referral_key": referral,
        "route": "0" * 16,
    }


def _copy(table: str, columns: tuple[str, ...], rows: list[Any]) -> None:
    sql = f"COPY {table} (seq, {', '.join(columns)}) FROM STDIN"
    with connection.cursor() as cursor, cursor.copy(sql) as copy:
        for row in rows:
            copy.write_row(row)
