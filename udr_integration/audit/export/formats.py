"""The export formats.

To add one, write a function that turns a `Table` into bytes, as `json_lines.write` does, and list
it in `FORMATS`. The admin's buttons and `udr_audit_export --format` are made from that list.
Then describe it in `docs/audit-export.md` and `docs/reference.md`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from . import csv_file, fhir, json_lines, xlsx
from .rows import Table


@dataclass(frozen=True)
class Format:
    label: str
    extension: str
    content_type: str
    write: Callable[[Table], Iterator[bytes]]


FORMATS = {
    "csv": Format("CSV", "csv", "text/csv; charset=utf-8", csv_file.write),
    "xlsx": Format("Excel", "xlsx", xlsx.CONTENT_TYPE, xlsx.write),
    "jsonl": Format("JSON Lines", "jsonl", "application/jsonl", json_lines.write),
    "fhir": Format("FHIR", "ndjson", "application/fhir+ndjson", fhir.write),
}
