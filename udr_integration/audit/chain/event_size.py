"""Keeps each audit event within the maximum length of a line in an archive file.

An archive is unreadable if any line exceeds that length. Records are archived in order, so one
oversized event would also prevent all later records from being archived.
"""

import json
from collections.abc import Mapping

from .hashing import canonical

MAX_LINE_MIB = 4
MAX_LINE_BYTES = MAX_LINE_MIB * 2**20
# A line that is all brackets takes forty times its size in memory when it is parsed.
MAX_COMMAS_AND_BRACKETS = 200_000
# This leaves room for the record's other columns and for what the outbox adds to the details.
_RESERVE = 10_000
_LONGEST_VALUE_KEPT = 2**16


def commas_and_brackets(line: bytes) -> int:
    return line.count(b",") + line.count(b"[") + line.count(b"{")


def fits_a_line(details: Mapping[str, object]) -> bool:
    """Return whether an event with these details fits an archive's line without being shortened."""
    in_the_line = canonical(_as_text(details))
    return (
        len(in_the_line) <= MAX_LINE_BYTES - _RESERVE
        and commas_and_brackets(in_the_line) <= MAX_COMMAS_AND_BRACKETS - _RESERVE
    )


def details_text(details: Mapping[str, object]) -> str:
    """Return an event's details as JSON, shortened if necessary to fit one line of an archive.

    The longest values are cut first. An oversized event is not rejected, because the action that it
    describes would then go unrecorded.
    """
    kept = details
    longest = _LONGEST_VALUE_KEPT
    while longest and not fits_a_line(kept):
        kept = {key: _cut(value, longest) for key, value in details.items()}
        longest //= 2
    return _as_text(kept)


def _as_text(details: Mapping[str, object]) -> str:
    # ASCII escapes keep every character, whichever character set the database uses.
    return json.dumps(details, default=str)


def _cut(value: object, longest: int) -> object:
    """Return the value with every string and list in it shortened to the length `longest`.

    A shortened string or list ends in a marker such as `[… 120 more]`.
    """
    if isinstance(value, Mapping):
        return {key: _cut(each, longest) for key, each in value.items()}
    if isinstance(value, list | tuple):
        items = [_cut(each, longest) for each in value[:longest]]
        return items if len(value) <= longest else [*items, f"[… {len(value) - longest} more]"]
    if isinstance(value, str) and len(value) > longest:
        return f"{value[:longest]}[… {len(value) - longest} more]"
    return value
