from datetime import date

import pytest
from django.core.management import CommandError

from tests.support import command
from udr_integration.models import Service

HEADER = "Kood;Lühinimetus;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv;Staatus\n"
LIST = HEADER + 'AKA001;;"šokiravi, žürii";16.12.2016;;0\nEKA01;;õde;01.07.2016;31.05.2021;1\n'
LOADED = [
    ("AKA001", "šokiravi, žürii", date(2016, 12, 16), None),
    ("EKA01", "õde", date(2016, 7, 1), date(2021, 5, 31)),
]


@pytest.fixture
def load(db, tmp_path):
    def run(content):
        path = tmp_path / "list.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return command("udr_import_services", path)

    return run


def loaded():
    return list(Service.objects.order_by("code").values_list())


def dated(*spellings):
    text = LIST
    for old, new in zip(("16.12.2016", "01.07.2016", "31.05.2021"), spellings, strict=True):
        text = text.replace(old, new)
    return text


SAVED = {
    **{
        name: LIST.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1257")
    },
    "commas": LIST.replace(";", ","),
    "tabs and CRLF": LIST.replace(";", "\t").replace("\n", "\r\n"),
    "CR": LIST.replace("\n", "\r"),
    "title and empty rows": 'sep=;\nTeenused, "v22;;\n\n' + LIST.replace("\n", "\n;;;\n\n"),
    "letter case": LIST.replace(HEADER, HEADER.upper().replace("_", " ")).replace("AKA", " aka"),
    "ISO dates": dated("2016-12-16", "2016-07-01 00:00:00", "20210531"),
    "short dates": dated("16.12.16", "1.7.2016", "31.5.2021 0:00"),
    "day first": dated("16/12/2016", "01/07/2016", "31/05/2021"),
    "month first": dated("12/16/2016", "7/1/2016", "5/31/21"),
    "month names": dated("16-Dec-16", "1. juuli 2016", '"May 31, 2021"'),
    "serial numbers": dated("42720", "42552", "44347"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_list_loads_the_same_however_it_was_saved(load, form):
    load(SAVED[form])
    assert loaded() == LOADED


def test_an_import_can_be_repeated_and_keeps_the_other_list(load):
    assert "added: 2, changed: 0, unchanged: 0" in load(LIST)
    assert "added: 0, changed: 0, unchanged: 2" in load(LIST)
    assert "added: 0, changed: 1, unchanged: 0" in load(HEADER + "AKA001;;uus;;;1\n" * 2)
    assert loaded() == [("AKA001", "uus", None, None), LOADED[1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LIST + "\nx y;;a;;;1", "Line 5: 'x y'.*such as AKA001"),
        (LIST + "AAA001;;;;;1", "Line 4: The name must"),
        (LIST + "AAA001;;a;31.02.2020;;1", "Line 4: '31.02.2020' is not a date"),
        (LIST + "AAA001;;a;1.2.202;;1", "Line 4: '1.2.202' is not a date"),
        (LIST + "AAA001;;a;03/04/2999;;1", "Line 4: .*either way round"),
        (LIST + "AAA001;;a;;03/04/2020;1", "Line 4: .*either way round"),
        (LIST + "AKA001;;a;;;1", "Line 4: AKA001 is listed twice"),
        (LIST + "AAA001;;a", "Line 4: It has other columns"),
        (LIST + "AAA001;;a;b;;;1", "Line 4: It has other columns"),
        (LIST + 'AAA001;;"a;;;1\nAAA002;;b;;;1', "Line 4: A quotation mark"),
        (LIST.encode() + b"AAA001;;\xff;;;1", "Line 4: The text is not UTF-8"),
        (LIST.encode("cp1252"), "Line 2: The text is not UTF-8"),
        (LIST.replace("Kood", "Code"), "Line 1: No header"),
        ("", "Line 1: No header"),
        (HEADER, "Line 1: No services"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
    ids=lambda value: value if str(value).startswith("Line") else "",
)
def test_a_bad_file_names_its_line_and_loads_nothing(load, content, message):
    with pytest.raises(CommandError, match=message):
        load(content)
    assert loaded() == []


def test_a_missing_file_is_named(db):
    with pytest.raises(CommandError, match="nothing-here"):
        command("udr_import_services", "nothing-here")


def test_the_published_lists_load_whole(shared, load):
    for path in (shared / "conformance" / "classifiers").glob("*.csv"):
        load(path.read_bytes())
    assert Service.objects.count() == 378 + 33
    offered = {service.code for service in Service.offered()}
    assert {"AKA001", "EKA01", "AIH009"} & offered == {"AKA001", "EKA01"}


def test_a_start_that_has_passed_either_way_round_is_left_out(load):
    load(HEADER + "EKA01;;õde;01/07/2016;;1")
    assert loaded() == [("EKA01", "õde", None, None)]
