"""Tests for each format in which TEHIK publishes the list, and for files chosen by mistake."""

import csv
import io
import json
import struct
import tracemalloc
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given
from hypothesis import strategies as st

from tests.support import command, published_lists, words
from udr_integration import services
from udr_integration.models import Service

SERVICES = [
    ("AKA001", "šokiravi, žürii", date(2016, 12, 16), None),
    ("AKA002", "järelkontroll", None, None),
    ("EKA01", "e-konsultatsioon", date(2016, 7, 1), date(2021, 5, 31)),
]
DOWNLOAD = "Download the CodeSystem “Ambulatoorsed vastuvõtud”"


def read(content):
    if isinstance(content, dict):
        content = json.dumps(content, ensure_ascii=False)
    if isinstance(content, str):
        content = content.encode()
    found = services.read(io.BytesIO(content)).services
    return [
        (each.code, each.name, each.dates.get("valid_from"), each.dates.get("valid_until"))
        for each in found
    ]


def concept(code, name="a", start=None, end=None, **more):
    days = {"effectiveDate": start, "retirementDate": end}
    properties = [{"code": "status", "valueCode": "active"}]
    for key, day in days.items():
        if day:
            value = f"{day}T00:00:00Z" if isinstance(day, date) else day
            properties.append({"code": key, "valueDateTime": value})
    return {"code": code, "display": name, "property": properties, **more}


def code_system(*concepts, **more):
    return {"resourceType": "CodeSystem", "language": "et", "concept": list(concepts), **more}


def flat(rows):
    return code_system(*(concept(*row) for row in rows))


def nested(rows):
    first, second, *rest = rows
    inner = concept(*second, concept=[concept(*row) for row in rest])
    return code_system(concept("K", "Kardioloogia", concept=[concept(*first, concept=[inner])]))


def in_english(rows):
    def designations(name):
        synonym = {"language": "et", "use": {"code": "synonym"}, "value": "muu"}
        return [synonym, {"language": "et-EE", "use": {"code": "display"}, "value": name}]

    concepts = [concept(c, "visit", *days, designation=designations(n)) for c, n, *days in rows]
    return code_system(*concepts, language="en")


def bundle(*resources):
    return {"resourceType": "Bundle", "entry": [{"resource": each} for each in resources]}


def termx(rows, display="display:et"):
    header = ["code", "display:en", display, "effectiveDate", "retirementDate", "parent"]
    below = [[code, "visit", name, start, end, "K"] for code, name, start, end in rows]
    return [header, ["K", "", "Kardioloogia", None, None, None], *below]


def as_csv(table, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(table)
    return text.getvalue()


def as_xlsx(*tables, **options):
    file = io.BytesIO()
    options |= {"in_memory": True, "default_date_format": "dd.mm.yyyy"}
    with xlsxwriter.Workbook(file, options) as workbook:
        for table in tables:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def with_dates_as_text(table):
    return [[str(cell or "") for cell in row] for row in table]


def edited(workbook, old, new, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file, "w", method) as to:
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            to.writestr(name, part.replace(old, new))
    return file.getvalue()


OLD_HEADER = ["Kood", "Nimetus", "Kehtivuse_alguse_kpv", "Kehtivuse_lõpu_kpv"]
VALUE_SET = {"resourceType": "ValueSet", "expansion": {"contains": [{"code": "AKA001"}]}}
VALUE_SET_TABLE = [
    ["code", "display#et", "codeSystem", "codeSystemVersion"],
    ["AKA001", "a", "https://fhir.ee/CodeSystem/ambulatoorsed-vastuvotud", "22"],
]
OTHER_LIST = code_system(concept("H001"), concept("01"), concept("AB12"))
WORKBOOK = as_xlsx(termx(SERVICES))
FORMS = {
    "CodeSystem": flat,
    "nested": nested,
    "in English": in_english,
    "another url": lambda rows: flat(rows) | {"url": "https://example.invalid/x"},
    "escaped JSON with a BOM": lambda rows: "\ufeff\r\n" + json.dumps(flat(rows), indent=2),
    "UTF-16 JSON": lambda rows: json.dumps(flat(rows), ensure_ascii=False).encode("utf-16"),
    "retyped properties": lambda rows: json.dumps(flat(rows)).replace('Date"', '_date "'),
    "Bundle": lambda rows: bundle(VALUE_SET, OTHER_LIST, nested(rows)),
    "CSV": lambda rows: as_csv(termx(rows)),
    "older CSV": lambda rows: as_csv(termx(rows, "display#et")),
    "numbered column": lambda rows: as_csv(termx(rows, "display#et##1")),
    "CSV from Excel": lambda rows: as_csv(termx(rows), delimiter=";").encode("cp1257"),
    "XLSX": lambda rows: as_xlsx(with_dates_as_text(termx(rows))),
    "XLSX with real dates": lambda rows: as_xlsx(termx(rows)),
    "XLSX from a Mac": lambda rows: as_xlsx(termx(rows), date_1904=True),
    "XLSX with a title": lambda rows: as_xlsx([["Notes"]], [["Teenused"], [], *termx(rows)]),
    "XLSX of the old CSV": lambda rows: as_xlsx([OLD_HEADER, *rows]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_list_gives_the_same_services_in_every_form(form):
    assert read(FORMS[form](SERVICES)) == SERVICES


@pytest.mark.parametrize("form", ["nested", "Bundle", "CSV", "XLSX", "XLSX with real dates"])
def test_the_published_list_gives_the_same_services_in_every_form(shared, form):
    published = read(published_lists(shared)[0].read_bytes())
    assert len(published) == 378
    assert read(FORMS[form](published)) == published


def test_the_command_and_the_upload_go_by_content_not_by_name(superuser, tmp_path):
    (tmp_path / "list.csv").write_text(json.dumps(nested(SERVICES)))
    assert "added: 3" in command("udr_import_services", tmp_path / "list.csv")
    assert list(Service.objects.order_by("code").values_list()) == SERVICES
    upload = {"file": SimpleUploadedFile("list.json", WORKBOOK)}
    page = superuser.post("/admin/udr_integration/service/upload/", upload)
    assert "To add: 0. To change: 0. Unchanged: 3." in words(page)


def test_termx_may_leave_out_the_date_columns():
    assert read("code,display:et\nAKA001,Ménière") == [("AKA001", "Ménière", None, None)]


@pytest.mark.parametrize(
    ("written", "start", "end"),
    [
        ("2024", date(2024, 1, 1), date(2024, 12, 31)),
        ("2024-02", date(2024, 2, 1), date(2024, 2, 29)),
        ("2024-03-04", date(2024, 3, 4), date(2024, 3, 4)),
        ("2024-03-04T00:00:00.000+02:00", date(2024, 3, 4), date(2024, 3, 4)),
        ("2024-03-03T22:00:00Z", date(2024, 3, 4), date(2024, 3, 4)),
        ("2024-03-03T19:00:00-05:00", date(2024, 3, 4), date(2024, 3, 4)),
        ("2024-03-04T23:59:59Z", date(2024, 3, 4), date(2024, 3, 4)),
    ],
)
def test_a_fhir_date_may_be_a_year_a_month_or_a_moment(written, start, end):
    assert read(flat([("AKA001", "a", written, written)])) == [("AKA001", "a", start, end)]


def test_a_workbook_is_read_past_the_size_it_states_and_without_a_default_style():
    assert read(edited(WORKBOOK, b'ref="A1:F5"', b'ref="A1"')) == SERVICES
    assert (
        read(edited(WORKBOOK, b'<cellStyle name="Normal" xfId="0" builtinId="0"/>', b""))
        == SERVICES
    )


def test_a_workbook_cell_may_hold_a_line_break_or_a_time():
    table = termx([("AKA001", "a\r\nb", datetime(2024, 3, 4, 15, 30), None)])
    assert read(as_xlsx(table)) == [("AKA001", "a b", date(2024, 3, 4), None)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (VALUE_SET, "is a ValueSet"),
        (bundle(VALUE_SET), "is a ValueSet"),
        (as_csv(VALUE_SET_TABLE, delimiter=";"), "is a ValueSet"),
        (as_xlsx(VALUE_SET_TABLE), "is a ValueSet"),
        (bundle(), "no FHIR CodeSystem"),
        ({"resourceType": "OperationOutcome"}, "no FHIR CodeSystem"),
        (code_system(), "contains no codes"),
        (bundle(flat(SERVICES), flat(SERVICES)), "several service lists"),
        (OTHER_LIST | {"url": "https://fhir.ee/CodeSystem/ambulatoorsed-vastuvotud"}, "'H001'"),
        ("code,display:et\nH001,a\n01,b", "not seem to be a service list.*'H001'"),
        ("code,display:en\nAKA001,visit", "No header"),
        ("<!doctype html><title>TermX</title>", "No header"),
        (as_xlsx([["Notes"]]), "No header"),
        (code_system("AKA001"), "“concept” has the wrong type"),
        (code_system(concept("AKA001", ["a"])), "“display” has the wrong type"),
        (bundle("a"), "“resource” has the wrong type"),
        (code_system(concept("AKA001", property=[{"code": "retirementDate"}])), "retirementDate"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_the_wrong_file_is_refused_with_what_to_download(content, cause):
    with pytest.raises(services.ListError, match=f"{cause}.*{DOWNLOAD}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (
            "CodeSystem-abivahendid-meditsiiniseadmed.json",
            "not seem to be a service list.*'182587004'",
        ),
        ("ValueSet-abivahendid-meditsiiniseadmed.json", "is a ValueSet"),
        ("termx-CS-anesthesia-types-1.0.0.csv", "Line 2: .*not seem to be a service list.*'1.'"),
        ("termx-CS-anesthesia-types-1.0.0.xlsx", "Line 2: .*not seem to be a service list.*'1.'"),
    ],
)
def test_the_published_lists_of_other_things_are_refused_with_what_to_download(shared, name, cause):
    with pytest.raises(services.ListError, match=f"{cause}.*{DOWNLOAD}"):
        read((shared / "conformance" / "classifiers" / name).read_bytes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (flat([*SERVICES, ("H001", "a")]), "Service 'H001': .*not a service code"),
        (flat([("AKA001", "")]), "Service 'AKA001': The service has no name"),
        (flat([("AKA001", "a", None, "2024-13")]), "Service 'AKA001': '2024-13' is not a date"),
        (flat([("AKA001", "a"), ("AKA001", "b")]), "AKA001 is listed twice"),
        (json.dumps(flat([("AKA001", "\ud800")])), "The name must"),
        ('{\n"resourceType": "Code', "Line 2: The JSON is damaged"),
        ('{"a":' * 100_000, "The JSON is damaged"),
        (as_xlsx(termx([*SERVICES, ("AKA009", "a", "soon", None)])), "Line 6: 'soon' is not"),
        (WORKBOOK[:-100], "cannot be read as an XLSX"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "cannot be read as an XLSX"),
        (edited(WORKBOOK, b"<sst ", b"<sst ", zipfile.ZIP_BZIP2), "cannot be read as an XLSX"),
        (edited(WORKBOOK, b"<sst ", b'<!DOCTYPE sst [<!ENTITY a "b">]><sst '), "cannot be read"),
        (edited(WORKBOOK, b'<row r="5"', b'<row r="99999999999"'), "cannot be read as an XLSX"),
    ],
    ids=range(13),
)
def test_a_damaged_list_names_the_place(content, message):
    with pytest.raises(services.ListError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("lies", "message"), [(False, "over 5 MB when unpacked"), (True, "cannot be")]
)
def test_the_size_limit_holds_after_unpacking(lies, message):
    file = io.BytesIO(WORKBOOK)
    size = 40 * 2**20
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as workbook:
        workbook.writestr("xl/large.xml", bytes(size))
    content = file.getvalue()
    if lies:
        content = content.replace(struct.pack("<I", size), struct.pack("<I", 100))
    tracemalloc.start()
    try:
        with pytest.raises(services.ListError, match=message):
            read(content)
        _now, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2


KEYS = st.sampled_from(["concept", "code", "display", "property", "designation", "use", "value"])
LEAVES = st.sampled_from([None, 1, True, "", "AKA001", "retirementDate", "0000-01"])
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(key=KEYS, value=VALUES)
def test_json_of_any_shape_is_read_or_refused(key, value):
    try:
        found = read(code_system(concept("AKA001") | {key: value}, language=None))
    except services.ListError:
        return
    assert found[0][0] == "AKA001"
