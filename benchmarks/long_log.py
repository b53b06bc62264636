"""Fills a PostgreSQL audit log with years of attempts, as a valid chain."""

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
COMMON_CAUSE = "timeout"
RARE_CAUSE = "not_permitted"
# How many of 10,000 attempts end with each outcome and error code. None is an unknown outcome.
_ENDS = {
    ("issued", ""): 9500,
    ("refused", "expired_button"): 245,
    ("refused", RARE_CAUSE): 5,
    ("failed", COMMON_CAUSE): 240,
    None: 10,
}
_ATTEMPTS_AN_EVENT = 20


def fill(count: int, per_day: int = PER_DAY) -> None:
    """Append `count` made-up attempts, with times that run up to the present.

    The newest attempts are the same whatever `count` is, so a short log and a long log can be
    compared.
    """
    records = _chained(count, per_day)
    while batch := list(islice(records, 50_000)):
        links = [(each.seq, each.version, each.type, each.previous, each.hash) for each in batch]
        _copy(AuditLink._meta.db_table, ("version", "type", "previous", "hash"), links)
        for kind, model in store.MODELS.items():
            rows = [(each.seq, *each.data.values()) for each in batch if each.type == kind]
            _copy(model._meta.db_table, COLUMNS[kind], rows)
    store.query("VACUUM ANALYZE")


def _chained(count: int, per_day: int) -> Iterator[Record]:
    head = store.head()
    seq, previous = head.seq, head.hash
    for kind, values in _contents(count, per_day):
        if kind == "outcome":
            values["attempt_id"] = seq  # Each outcome directly follows its attempt.
        seq += 1
        data = {name: values.get(name, "") for name in COLUMNS[kind]}
        record = Record(VERSION, seq, kind, previous, data)
        previous = record.digest()
        yield replace(record, hash=previous)


def _contents(count: int, per_day: int) -> Iterator[tuple[str, dict[str, Any]]]:
    now = datetime.now(UTC)
    for age in reversed(range(count)):
        chance = random.Random(age)
        time = utc_text(now - timedelta(days=age / per_day))
        yield "attempt", {"time": time, **_attempt(age, chance)}
        (end,) = chance.choices(list(_ENDS), list(_ENDS.values()))
        if end:
            outcome, code = end
            yield (
                "outcome",
                {"time": time, "outcome": outcome, "error_code": code, "duration_ms": 200},
            )
        if age % _ATTEMPTS_AN_EVENT == 0:
            yield "event", {"time": time, **_event(age, chance)}


def reader(age: int) -> str:
    """Return an auditor's username for a made-up event.

    `age` is the number of attempts that follow the event in the log. The username changes every 100
    days.
    """
    return f"Reader{age // (100 * PER_DAY)}"


def _event(age: int, chance: random.Random) -> dict[str, str]:
    """Return an event's columns. Eight events in nine are page views."""
    owner = {"organization": _clinic(chance)}
    if chance.randrange(9) == 0:
        action, details = "exported", owner | {"format": "csv"}
    else:
        action, details = "viewed", owner | {"page": "list"}
    return {"username": reader(age), "action": action, "details": json.dumps(details)}


def _clinic(chance: random.Random) -> str:
    """Pick one of 200 clinics. `SMALL_CLINIC` is picked half as often as the others."""
    return str(int(SMALL_CLINIC) + (chance.randrange(399) + 1) // 2)


def _surname(user: int) -> str:
    return "Tamm" + "".join("aeiouklmst"[int(digit)] for digit in str(user))


def _attempt(age: int, chance: random.Random) -> dict[str, str]:
    # There are forty users at a time, and one of them is replaced every ten days.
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
