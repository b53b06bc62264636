"""`loaddata` may restore audit records, but not change them."""

import json

import pytest

from tests.support import command
from udr_integration.audit.models import AUDIT_MODELS, AppendOnlyError

LABELS = [model._meta.label_lower for model in AUDIT_MODELS]


@pytest.fixture
def log(add, udr_configuration):
    add("2026-03-01T10:00:00.123456", "timeout", staff_name="Õie Tamm")
    add("2026-03-01T11:00", None)


@pytest.mark.parametrize("format", ["json", "jsonl", "xml"])
def test_rows_that_are_already_there_unchanged_are_loaded(log, tmp_path, format):
    before = command("dumpdata", *LABELS, "--format", format)
    dump = tmp_path / f"dump.{format}"
    dump.write_text(before, encoding="utf-8")
    assert "Installed 8 object(s)" in command("loaddata", dump)
    assert command("dumpdata", *LABELS, "--format", format) == before
    command("udr_audit_verify")


@pytest.mark.parametrize(
    ("model", "field", "value"),
    [
        ("auditlink", "hash", "0" * 64),
        ("loginrequest", "patient_code", "38001085718"),
        ("loginrequest", "staff_name", "ÕIE TAMM"),
        ("loginrequest", "time", "2026-03-01T10:00:00.123457Z"),
        ("loginoutcome", "attempt", 4),
        ("auditevent", "details", "{}"),
    ],
)
def test_a_changed_row_is_refused(log, tmp_path, model, field, value):
    before = command("dumpdata", *LABELS)
    rows = json.loads(before)
    for row in rows:
        if row["model"] == f"udr_integration.{model}":
            row["fields"][field] = value
    dump = tmp_path / "dump.json"
    dump.write_text(json.dumps(rows))
    with pytest.raises(AppendOnlyError):
        command("loaddata", dump)
    assert command("dumpdata", *LABELS) == before
