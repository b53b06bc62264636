"""Fill an empty audit log with a few weeks of made-up booking attempts, for the auditor's demo.

The attempts need dates in the past, but the app always records the current time. This module
therefore writes to the audit tables directly, in the format that docs/audit-format.md describes.
"""

import hashlib
import json
import random
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from uuid import UUID

from django.db import connection, transaction
from django.utils import timezone

from .demo_data import ACCOUNTS, CLINICS, load_accounts, old_code
from .models import Employee

MARK = "(made-up)"
_DAYS = 28
_OPENS_AT = time(8)
_MINUTES_OPEN = 8 * 60
_TABLES = {"attempt": "loginrequest", "outcome": "loginoutcome"}
_ACCOUNTS = {account.username: account for account in ACCOUNTS}
# Out of 100 ordinary clicks, this many end with each error code. The empty code is a success.
_ERROR_SHARES = {"": 92, "timeout": 3, "expired_button": 3, "service_disabled": 2}
_FAILURES = {"timeout", "service_disabled"}

Values = dict[str, str | int]


class _Click(NamedTuple):
    username: str
    patient: str
    error: str = ""


# These clicks appear on the auditor's "Worth a look" page. Each key is a number of days ago.
# That page also shows gp2, whose ordinary clicks open the same patient every day.
_CASES = {
    4: [_Click("receptionist", _ACCOUNTS["receptionist"].code)],
    6: [_Click("gp2", "60001019906", "not_permitted")] * 3,
    9: [_Click("receptionist", _ACCOUNTS["gp"].code)],
    12: [_Click("admin", "38001085718", "impersonated")],
}


@transaction.atomic
def load() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM udr_integration_auditlink LIMIT 1")
        if cursor.fetchone():
            return
    load_accounts()
    user_keys = {user.username: str(user.pk) for user in Employee.objects.all()}
    previous = "0" * 64
    for seq, (kind, data) in enumerate(_records(user_keys), start=1):
        link: Values = {"version": 1, "seq": seq, "type": kind, "previous": previous}
        hashed = {**link, "data": data}
        text = json.dumps(hashed, ensure_ascii=False, sort_keys=True, separators=(",", ":"))
        digest = hashlib.sha256(text.encode()).hexdigest()
        _insert("auditlink", {**link, "hash": digest})
        _insert(_TABLES[kind], {"seq": seq, **data})
        previous = digest


def _insert(table: str, row: Values) -> None:
    columns = ", ".join(row)
    placeholders = ", ".join("%s" for _column in row)
    sql = f"INSERT INTO udr_integration_{table} ({columns}) VALUES ({placeholders})"
    with connection.cursor() as cursor:
        cursor.execute(sql, list(row.values()))


def _records(user_keys: dict[str, str]) -> Iterator[tuple[str, Values]]:
    chance = random.Random(1)
    attempt_seq = 1
    for days_ago in range(_DAYS, 0, -1):
        day = timezone.localdate() - timedelta(days_ago)
        opening = datetime.combine(day, _OPENS_AT, timezone.get_current_timezone())
        clicks = [*_CASES.get(days_ago, []), *_ordinary_clicks(day, chance)]
        chance.shuffle(clicks)
        minutes = sorted(chance.sample(range(_MINUTES_OPEN), len(clicks)))
        for minute, click in zip(minutes, clicks, strict=True):
            moment = (opening + timedelta(minutes=minute)).astimezone(UTC)
            at = f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z"
            user_key = user_keys[click.username]
            yield "attempt", {"time": at, "user_key": user_key, **_attempt(click, chance)}
            yield "outcome", {"time": at, "attempt_id": attempt_seq, **_outcome(click, chance)}
            attempt_seq += 2


def _ordinary_clicks(day: date, chance: random.Random) -> Iterator[_Click]:
    if day.weekday() >= 5:  # The clinics are closed at weekends.
        return
    for username in ("gp", "receptionist", "gp2"):
        for _ in range(chance.randint(2, 6)):
            patient = "40504040001" if username == "gp2" else old_code(chance.randint(1, 24))
            (error,) = chance.choices(list(_ERROR_SHARES), list(_ERROR_SHARES.values()))
            yield _Click(username, patient, error)


def _attempt(click: _Click, chance: random.Random) -> Values:
    account = _ACCOUNTS[click.username]
    organization = list(CLINICS)[account.clinic or 0]
    return {
        "username": click.username,
        "username_key": click.username,
        "address": "192.0.2.1",
        "message_id": str(UUID(int=chance.getrandbits(128), version=4)),
        "kind": "search",
        "staff_code": account.code,
        "staff_name": f"{account.name} {MARK}",
        "organization_code": organization,
        "organization_name": f"{CLINICS[organization]} {MARK}",
        "xroad_client": f"ee-dev/COM/{organization}/made-up",
        "patient_code": click.patient,
        "referral_code": "",
        "referral_oid": "",
        "referral_key": "",
        "service_code": chance.choice(("", "AKA001", "AAI001")),
        "county": chance.choice(("", "Harju maakond", "Tartu maakond")),
        "provider_code": "",
        "host_key": MARK,
        "route": "",
    }


def _outcome(click: _Click, chance: random.Random) -> Values:
    if not click.error:
        outcome = "issued"
    elif click.error in _FAILURES:
        outcome = "failed"
    else:
        outcome = "refused"
    return {
        "outcome": outcome,
        "error_code": click.error,
        "duration_ms": chance.randint(150, 600),
        "detail": "Made up for the demo.",
        "fault_code": "",
        "fault_id": "",
    }
