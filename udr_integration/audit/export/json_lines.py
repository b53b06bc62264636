"""Writes JSON Lines: one row on each line, with the values as they are stored."""

import json
from collections.abc import Iterator, Mapping

from .rows import Table

_JSON = json.JSONEncoder(ensure_ascii=False)
# JSON allows these characters inside a string, but some readers would end the line there.
_ESCAPES = {"\x85": r"\u0085", "\u2028": r"\u2028", "\u2029": r"\u2029"}


def write(table: Table) -> Iterator[bytes]:
    for row in table.rows:
        yield line(row)


def line(values: Mapping[str, object]) -> bytes:
    text = _JSON.encode(values)
    for character, escape in _ESCAPES.items():
        text = text.replace(character, escape)
    return f"{text}\n".encode()
