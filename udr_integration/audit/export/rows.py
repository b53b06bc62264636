"""An attempt and its outcome as one flat row."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from ..fields import utc_text
from ..models import LoginOutcome, LoginRequest
from ..selection import Selection

Row = dict[str, Any]

COLUMNS = (
    *("time", "outcome", "error_code", "kind", "username", "user_key", "staff_code", "staff_name"),
    *("patient_code", "referral_code", "referral_oid", "service_code", "county", "provider_code"),
    *("organization_code", "organization_name", "xroad_client", "address", "message_id"),
    *("duration_ms", "fault_code", "fault_id", "detail", "host_key", "seq"),
)
FROM_OUTCOME = ("fault_code", "fault_id", "detail")
_JSON = json.JSONEncoder(ensure_ascii=False)
# JSON allows these inside a string, but some readers would end the line there.
_LINE_BREAKS = ("\x85", "\u2028", "\u2029")


def of(selection: Selection) -> Iterator[Row]:
    paths = [f"result__{name}" if name in FROM_OUTCOME else name for name in COLUMNS]
    for found in selection.oldest_first(paths):
        row = {name: found[path] for name, path in zip(COLUMNS, paths, strict=True)}
        row["time"] = utc_text(row["time"])
        yield row | {name: row[name] or "" for name in FROM_OUTCOME}


def label(column: str) -> str:
    fields = {
        field.name: field for field in (*LoginOutcome._meta.fields, *LoginRequest._meta.fields)
    }
    return str(capfirst(_("outcome") if column == "outcome" else fields[column].verbose_name))


def as_json_lines(values: Iterable[Row]) -> Iterator[bytes]:
    for value in values:
        line = _JSON.encode(value)
        for character in _LINE_BREAKS:
            line = line.replace(character, f"\\u{ord(character):04x}")
        yield f"{line}\n".encode()
