"""A few weeks of made-up attempts, so that the auditor's pages have something to show.

The app cannot backdate a record. So this writes the tables itself, as docs/audit-format.md
describes them, and only into a log that is still empty.
"""

import hashlib
import json
import random
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from uuid import UUID

from django.db import connection, transaction
from django.utils import timezone

from .demo_data import ACCOUNTS, CLINICS, old_code

MARK = "(made-up)"
_DAYS = 28
_TABLES = {"attempt": "loginrequest", "outcome": "loginoutcome"}
_STAFF = {username: (clinic or 0, name, code) for username, _, clinic, name, code in ACCOUNTS}
_ENDS = {"": 92, "timeout": 3, "expired_button": 3, "service_disabled": 2}
_FAILURES = {"timeout", "service_disabled"}
# One case for each rule of "Worth a look": days ago, who, whose code, and the error.
_CASES = (
    (4, "receptionist", _STAFF["receptionist"][2], ""),
    (9, "receptionist", _STAFF["gp"][2], ""),
    *((6, "gp2", "60001019906", "not_permitted") for _ in range(3)),
    (12, "admin", "38001085718", "impersonated"),
    *((16, "receptionist", old_code(number), "") for number in range(1, 25)),
)
Values = dict[str, str | int]


@transaction.atomic
def load() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM udr_integration_auditlink LIMIT 1")
        if cursor.fetchone():
            return
        previous = "0" * 64
        for seq, (kind, data) in enumerate(_records(), 1):
            link: Values = {"version": 1, "seq": seq, "type": kind, "previous": previous}
            hashed = {**link, "data": data}
            text = json.dumps(hashed, ensure_ascii=False, sort_keys=True, separators=(",", ":"))
            link["hash"] = previous = hashlib.sha256(text.encode()).hexdigest()
            for table, row in (("auditlink", link), (_TABLES[kind], {"seq": seq, **data})):
                columns, marks = ", ".join(row), ", ".join(["%s"] * len(row))
                sql = f"INSERT INTO udr_integration_{table} ({columns}) VALUES ({marks})"
                cursor.execute(sql, [*row.values()])


def _records() -> Iterator[tuple[str, Values]]:
    chance, seq = random.Random(1), 1
    for age in range(_DAYS, 0, -1):
        day = timezone.localdate() - timedelta(age)
        clicks = [case[1:] for case in _CASES if case[0] == age] + [*_ordinary(day, chance)]
        chance.shuffle(clicks)
        minutes = sorted(chance.sample(range(8 * 60), len(clicks)))
        for minute, (username, patient, error) in zip(minutes, clicks, strict=True):
            opening = datetime.combine(day, time(8), timezone.get_current_timezone())
            at = f"{(opening + timedelta(minutes=minute)).astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
            yield "attempt", {"time": at, **_attempt(username, patient, chance)}
            yield "outcome", {"time": at, "attempt_id": seq, **_outcome(error, chance)}
            seq += 2


def _ordinary(day: date, chance: random.Random) -> Iterator[tuple[str, str, str]]:
    for username in ("gp", "receptionist", "gp2") if day.weekday() < 5 else ():
        for _ in range(chance.randint(2, 6)):
            patient = "40504040001" if username == "gp2" else old_code(chance.randint(1, 24))
            yield username, patient, chance.choices([*_ENDS], [*_ENDS.values()])[0]


def _attempt(username: str, patient: str, chance: random.Random) -> Values:
    clinic, name, code = _STAFF[username]
    organization, organization_name = [*CLINICS.items()][clinic]
    return {
        **dict.fromkeys(("user_key", "referral_code", "referral_oid", "referral_key", "route"), ""),
        "username": username,
        "username_key": username,
        "address": "192.0.2.1",
        "message_id": str(UUID(int=chance.getrandbits(128), version=4)),
        "kind": "search",
        "staff_code": code,
        "staff_name": f"{name} {MARK}",
        "organization_code": organization,
        "organization_name": f"{organization_name} {MARK}",
        "xroad_client": f"ee-dev/COM/{organization}/made-up",
        "patient_code": patient,
        "service_code": chance.choice(("", "AKA001", "AAI001")),
        "county": chance.choice(("", "Harju maakond", "Tartu maakond")),
        "provider_code": "",
        "host_key": MARK,
    }


def _outcome(error: str, chance: random.Random) -> Values:
    return {
        "outcome": "failed" if error in _FAILURES else "refused" if error else "issued",
        "error_code": error,
        "duration_ms": chance.randint(150, 600),
        "detail": "Made up for the demo.",
        "fault_code": "",
        "fault_id": "",
    }
