"""Tests for importing a CSV list with the command, however the file was typed or saved."""

import io
from datetime import date
from itertools import product

import pytest
from django.core.management import CommandError

from tests.services.lists import HEADER, LIST, LOADED, loaded
from tests.support import ROOT, command, parse, published_lists
from udr_integration import services
from udr_integration.models import Service
from udr_integration.models.service import MOST_LISTED_SERVICES

PICTURE = (ROOT / "docs" / "images" / "patient.png").read_bytes()


def dated(*spellings):
    text = LIST
    for old, new in zip(("16.12.2016", "01.07.2016", "31.05.2021"), spellings, strict=True):
        text = text.replace(old, new)
    return text


SAVED = {
    **{
        name: LIST.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1257", "cp1252")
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
        (LIST + "AAA001;;;;;1", "Line 4: The service has no name"),
        (LIST + "AAA001;;a;31.02.2020;;1", "Line 4: '31.02.2020' is not a date"),
        (LIST + "AAA001;;a;1.2.202;;1", "Line 4: '1.2.202' is not a date"),
        (LIST + "AAA001;;a;03/04/2999;;1", "Line 4: .*which is the month"),
        (LIST + "AAA001;;a;;03/04/2020;1", "Line 4: .*which is the month"),
        (LIST + "AKA001;;a;;;1", "Line 4: AKA001 is listed twice"),
        (LIST + "AAA001;;a", "Line 4: .*same number of columns"),
        (LIST + "AAA001;;a;b;;;1", "Line 4: .*same number of columns"),
        (LIST + 'AAA001;;"a;;;1\nAAA002;;b;;;1', "Line 4: A quotation mark"),
        (LIST + "AAA001;;a;01.01.99;;1", "Line 4: The year in '01.01.99' could be in the 1900s"),
        (LIST + "AAA001;;a;;12/31/50;1", "Line 4: The year in '12/31/50' could be in the 1900s"),
        (LIST + "AAA001;;a;1-Jan-99;;1", "Line 4: The year in '1-Jan-99' could be in the 1900s"),
        (LIST.encode("utf-8-sig") + b"AAA001;;\xff;;;1", "it may be damaged"),
        (LIST.encode("utf-16")[:-1], "it may be damaged"),
        (PICTURE[:16], "cannot be read as text. Choose a JSON"),
        (LIST.encode("cp775"), "MS-DOS or Macintosh"),
        (PICTURE, "cannot be read as text. Choose a JSON"),
        pytest.param(LIST + " " * 5 * 2**20, "over 5 MB", id="huge"),
        (LIST.replace("Kood", "Code"), "Line 1: No header"),
        ("", "Line 1: No header"),
        (HEADER, "Line 1: The file has no services"),
        (b"PK\x03\x04", "Save the list as CSV"),
    ],
    ids=lambda value: value if str(value).startswith("Line") else "",
)
def test_a_bad_file_names_its_line_and_loads_nothing(load, content, message):
    with pytest.raises(CommandError, match=message):
        load(content)
    assert loaded() == []


@pytest.mark.parametrize("header", ["Kood;Nimetus", "code;display:et"])
def test_a_list_of_only_codes_and_names_loads_and_leaves_known_dates_alone(load, header):
    load(LIST)
    assert "added: 1, changed: 1" in load(f"{header}\nEKA01;oma nimi\nZZ01;uus")
    assert loaded()[1:] == [("EKA01", "oma nimi", *LOADED[1][2:]), ("ZZ01", "uus", None, None)]


@pytest.mark.parametrize("heading", ["Kehtivuse_lõpu_kpv", "Kehtivuse_lopu_kpv", "Kehtivuse lõpp"])
def test_one_column_of_dates_is_read_without_the_other(load, heading):
    load(f"Nimetus;Kood;{heading}\nõde;EKA01;31.05.2021")
    assert loaded() == [("EKA01", "õde", None, date(2021, 5, 31))]


def test_a_stored_code_that_a_click_cannot_send_is_not_offered(desk):
    Service.objects.bulk_create([Service("KARDIO", "x"), Service("AKA001", "y")])
    drawn = parse(desk.draw("{% udr_search_form patient %}"))
    assert drawn.xpath("//select[@name='service_code']/option/@value") == ["", "AKA001"]


def test_a_missing_file_is_named(db):
    with pytest.raises(CommandError, match="nothing-here"):
        command("udr_import_services", "nothing-here")


def test_the_published_lists_load_completely_and_without_warnings(shared, load, capsys):
    for path in published_lists(shared):
        load(path.read_bytes())
    assert capsys.readouterr().err == ""
    assert Service.objects.count() == 378 + 33
    offered = {service.code for service in Service.offered()}
    assert {"AKA001", "EKA01", "AIH009"} & offered == {"AKA001", "EKA01"}


def test_a_start_that_has_passed_either_way_round_is_left_out(load):
    load(HEADER + "EKA01;;õde;01/07/2016;;1")
    assert loaded() == [("EKA01", "õde", None, None)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Massaaž", "cp1252"),
        ("Massaaž", "cp1257"),
        ("½ · ß", "cp1257"),
        ("õde – 5 €", "cp1252"),
        ("ŠOKK ja ŽÜRII", "cp1257"),
        ("Ménière", "cp1252"),
        ("Þórður", "utf-8"),
        ("õde", "iso8859-15"),
    ],
)
def test_a_name_keeps_its_letters_in_each_encoding(load, name, encoding):
    load(f"{HEADER}AAA001;;{name};;;1".encode(encoding))
    assert Service.objects.get().name == name


@pytest.mark.parametrize("name", ["töö", "öötöö", "jää-äär", "õde", "šokiravi"])
def test_a_very_short_list_is_read_in_each_encoding(name):
    encodings = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1257", "cp1252")
    for encoding, ending in product(encodings, ["", "\n"]):
        file = io.BytesIO(f"Kood;Nimetus\nAKA000;{name}{ending}".encode(encoding))
        assert services.read(file).services[0].name == name, encoding


@pytest.mark.parametrize("encoding", ["cp775", "cp850", "mac_roman", "cp1257", "iso8859-15"])
def test_a_list_that_is_not_unicode_is_imported_with_a_warning(load, capsys, encoding):
    load("Kood;Nimetus\nAKA001;kardioloogi vastuvõtt".encode(encoding))
    assert "MS-DOS and Macintosh" in capsys.readouterr().err


def test_a_damaged_utf8_list_is_imported_with_a_warning(load, capsys):
    load("Kood;Nimetus\nAKA001;kardioloogi vastuvõtt\nAKA002;k".encode() + b"\xe4si")
    assert "not in UTF-8" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_list_in_unicode_or_ascii_gets_no_warning(load, capsys, encoding):
    load("Kood;Nimetus\nAKA001;kardioloogi vastuvõtt".encode(encoding, "ignore"))
    assert capsys.readouterr().err == ""


def test_an_end_before_the_start_gets_a_warning_that_names_the_line(load, capsys):
    load(LIST + "AAA001;;a;02.01.2020;01.01.2020;1\nAAA002;;b;01.01.2020;01.01.2020;1")
    warning = capsys.readouterr().err
    assert "1 service has an end date before its start date" in warning
    assert "AAA001 on line 4." in warning


def test_an_end_before_a_stored_start_gets_the_same_warning(load, capsys):
    load(LIST)
    load("Kood;Nimetus;Kehtivuse lõpp\nAKA001;a;01.01.2010\nEKA01;b;01.01.2010")
    assert "AKA001 on line 2, EKA01 on line 3." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Kood;Nimetus;Kehtiv kuni\nAKA001;a;31.12.2020", "The column “Kehtiv kuni” was not"),
        ('code,display,"Valid to"\nAKA001,a,2020-12-31', "The column “Valid to” was not"),
        ("Kood;Nimetus;Algus;Staatus\nAKA001;a;;0", "The columns “Algus”, “Staatus” were not"),
        ("Kood;Nimetus;Nimetus\nAKA001;a;b", "The column “Nimetus” was not"),
        ("Kood;Nimetus;;\nAKA001;a;;31.12.2020", "The column 4 was not"),
        (LIST.replace("Staatus", "Märkus"), "The column “Märkus” was not"),
    ],
)
def test_the_columns_that_were_not_used_are_named(load, capsys, content, warning):
    load(content)
    assert warning in capsys.readouterr().err


def test_an_english_list_takes_the_date_columns_that_the_warning_suggests(load):
    load("code;display;Kehtivuse_lõpu_kpv\nEKA01;õde;31.05.2021")
    assert loaded() == [("EKA01", "õde", None, date(2021, 5, 31))]


def test_an_import_warns_when_the_search_form_can_no_longer_list_the_services(load, capsys):
    stored = (Service(f"ZZ{number:05}", "a") for number in range(MOST_LISTED_SERVICES - 1))
    Service.objects.bulk_create(stored)
    load(LIST)  # One of its two services is retired, so it does not count.
    assert capsys.readouterr().err == ""
    assert not Service.too_many_to_list()
    load("Kood;Nimetus\nAAA001;b")
    assert Service.too_many_to_list()
    assert "to 2001, but the search form can list only 2000" in capsys.readouterr().err
