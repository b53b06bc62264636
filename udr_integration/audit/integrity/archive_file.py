"""Writes and reads an archive file, which has a header line and then one line for each record."""

import codecs
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any, Literal, Protocol

from django.utils.translation import gettext as _

from udr_integration.audit.chain import event_size
from udr_integration.audit.chain.hashing import canonical
from udr_integration.audit.chain.records import Position, Record
from udr_integration.audit.exceptions import AuditProblem

FORMAT = "udr-audit-archive"


class File(Protocol):
    """A path or an uploaded file. `str()` gives the file's name."""

    def open(self, mode: Literal["rb"], /) -> AbstractContextManager[IO[bytes]]: ...


@dataclass(frozen=True)
class ArchiveHeader:
    start: Position  # The record just before the first one in the file.
    end: Position


def write(file: IO[bytes], header: ArchiveHeader, records: Iterable[Record]) -> None:
    file.write(canonical({"format": FORMAT, "version": 1, **asdict(header)}) + b"\n")
    for record in records:
        file.write(canonical(values_of(record)) + b"\n")
    file.flush()
    os.fsync(file.fileno())


def values_of(record: Record) -> dict[str, object]:
    """Return the keys and values that make up a record's line in an archive."""
    return record.hashed() | {"hash": record.hash}


def owner_only(path: str, flags: int) -> int:
    """Open a new file that only its owner can read. Pass this function to `open` as `opener`."""
    return os.open(path, flags, 0o600)


def is_archive(path: Path) -> bool:
    try:
        header_of(path)
    except (AuditProblem, OSError):
        return False
    return True


def header_of(source: File) -> ArchiveHeader:
    try:
        with reading(source) as (header, _records):
            return header
    except AuditProblem as problem:
        raise AuditProblem(f"{source}: {problem}") from None


@contextmanager
def reading(source: File) -> Iterator[tuple[ArchiveHeader, Iterator[Record]]]:
    with source.open("rb") as file:
        lines = _lines(file)
        try:
            _number, first_line = next(lines, (1, None))
        except AuditProblem as problem:
            raise AuditProblem(f"{_wrong_file()} {problem}") from None
        yield _header(first_line), (_record(number, values) for number, values in lines)


def _lines(file: IO[bytes]) -> Iterator[tuple[int, Any]]:
    """Yield the line number and the parsed JSON of each line in the file.

    A byte order mark, CRLF line endings and empty lines are accepted. They do not affect the
    hashes, which are computed from the parsed values.
    """
    number = 0
    while raw := file.readline(event_size.MAX_LINE_BYTES + 1):
        number += 1
        if len(raw) > event_size.MAX_LINE_BYTES:
            text = _("Line %(number)s is longer than %(limit)s MiB, the limit for an archive line.")
            raise AuditProblem(text % {"number": number, "limit": event_size.MAX_LINE_MIB})
        line = raw.removeprefix(codecs.BOM_UTF8).strip()
        if line:
            yield number, _parse(number, line)


def _parse(number: int, line: bytes) -> Any:
    if event_size.commas_and_brackets(line) > event_size.MAX_COMMAS_AND_BRACKETS:
        raise _damaged(number)
    try:
        return json.loads(line.decode(), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError):
        raise _damaged(number) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A repeated key could show a reader one value while the other is hashed.
    result = dict(pairs)
    if len(result) != len(pairs):
        raise ValueError
    return result


def _header(values: Any) -> ArchiveHeader:
    with suppress(KeyError, TypeError):
        start = Position(**values["start"])
        end = Position(**values["end"])
        is_known = values["format"] == FORMAT and values["version"] == 1
        if is_known and _is_position(start.seq, start.hash) and _is_position(end.seq, end.hash):
            return ArchiveHeader(start, end)
    raise _wrong_file()


def _wrong_file() -> AuditProblem:
    text = _(
        "This file is not an audit archive in a known format, or its first line is damaged. Use a "
        "file that udr_audit_archive wrote, not an export or a compressed copy."
    )
    return AuditProblem(text)


def _record(number: int, values: Any) -> Record:
    try:
        record = Record(**values)
    except TypeError:
        raise _damaged(number) from None
    if not _is_position(record.seq, record.previous) or not isinstance(record.data, dict):
        raise _damaged(number)
    return record


def _is_position(seq: object, digest: object) -> bool:
    return type(seq) is int and 0 <= seq < 2**63 and isinstance(digest, str)


def _damaged(number: int) -> AuditProblem:
    text = _("Line %(number)s is damaged or is not in UTF-8. Use another copy of the archive.")
    return AuditProblem(text % {"number": number})
