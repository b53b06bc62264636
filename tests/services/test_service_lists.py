from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from tests.support import command, parse, published_lists, words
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
        (LIST + "AAA001;;;;;1", "Line 4: The name must"),
        (LIST + "AAA001;;a;31.02.2020;;1", "Line 4: '31.02.2020' is not a date"),
        (LIST + "AAA001;;a;1.2.202;;1", "Line 4: '1.2.202' is not a date"),
        (LIST + "AAA001;;a;03/04/2999;;1", "Line 4: .*either way round"),
        (LIST + "AAA001;;a;;03/04/2020;1", "Line 4: .*either way round"),
        (LIST + "AKA001;;a;;;1", "Line 4: AKA001 is listed twice"),
        (LIST + "AAA001;;a", "Line 4: It has other columns"),
        (LIST + "AAA001;;a;b;;;1", "Line 4: It has other columns"),
        (LIST + 'AAA001;;"a;;;1\nAAA002;;b;;;1', "Line 4: A quotation mark"),
        (LIST.encode() + b"AAA001;;\xff;;;1", "Line 4: The text's encoding"),
        (LIST.encode("iso8859-15"), "Line 2: The text's encoding"),
        ((HEADER + "AAA001;;Massaaž;;;1").encode("iso8859-15"), "Line 2: The text's encoding"),
        ((HEADER + "AAA001;;Ménière;;;1").encode("cp1252"), "Line 2: The text's encoding"),
        pytest.param(LIST + " " * 5 * 2**20, "over 5 MB", id="huge"),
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


@pytest.mark.parametrize("header", ["Kood;Nimetus", "code;display:et"])
def test_a_list_of_only_codes_and_names_loads_and_leaves_known_dates_alone(load, header):
    load(LIST)
    assert "added: 1, changed: 1" in load(f"{header}\nEKA01;oma nimi\nZZ01;uus")
    assert loaded()[1:] == [("EKA01", "oma nimi", *LOADED[1][2:]), ("ZZ01", "uus", None, None)]


@pytest.mark.parametrize("heading", ["Kehtivuse_lõpu_kpv", "Kehtivuse_lopu_kpv", "Kehtivuse lõpp"])
def test_one_column_of_dates_is_read_without_the_other(load, heading):
    load(f"Nimetus;Kood;{heading}\nõde;EKA01;31.05.2021")
    assert loaded() == [("EKA01", "õde", None, date(2021, 5, 31))]


def test_the_form_takes_only_a_code_that_a_click_can_send(superuser):
    def add(code):
        fields = {"code": code, "name": "x"}
        return words(superuser.post("/admin/udr_integration/service/add/", fields, follow=True))

    assert "2 to 5 letters and then 2 to 5 digits" in add("KARDIO")
    assert "was added" in add("aka 001")
    assert "already exists" in add("Aka001")
    assert loaded() == [("AKA001", "x", None, None)]


def test_a_stored_code_that_a_click_cannot_send_is_not_offered(desk):
    Service.objects.bulk_create([Service("KARDIO", "x"), Service("AKA001", "y")])
    drawn = parse(desk.draw("{% udr_search_form patient %}"))
    assert drawn.xpath("//select[@name='service_code']/option/@value") == ["", "AKA001"]


def test_a_missing_file_is_named(db):
    with pytest.raises(CommandError, match="nothing-here"):
        command("udr_import_services", "nothing-here")


def test_the_published_lists_load_whole(shared, load):
    for path in published_lists(shared):
        load(path.read_bytes())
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
        ("Šķēle", "cp1257"),
        ("õde", "iso8859-15"),
    ],
)
def test_a_code_page_that_the_letters_settle_is_read_rightly(load, name, encoding):
    load(f"{HEADER}AAA001;;{name};;;1".encode(encoding))
    assert Service.objects.get().name == name


UPLOAD = "/admin/udr_integration/service/upload/"


def upload(client, content):
    return client.post(UPLOAD, {"file": SimpleUploadedFile("list.csv", content.encode())})


def test_an_upload_shows_what_would_change_and_saves_it_on_confirmation(superuser, load):
    load(HEADER + "AKA001;;<b>vana;;;1\nAAA001;;sama;;;1")
    assert UPLOAD in parse(superuser.get(UPLOAD.removesuffix("upload/"))).xpath("//@href")
    before, page = loaded(), upload(superuser, LIST + "AAA001;;sama;;;1")
    assert "To add: 1. To change: 1. Unchanged: 1." in words(page)
    assert "AKA001 <b>vana šokiravi, žürii (16.12.2016 – …)" in words(page)
    assert loaded() == before
    (confirmed,) = parse(page).xpath("//input[@name='confirmed']/@value")
    assert "expired" in words(superuser.post(UPLOAD, {"confirmed": confirmed + "x"}, follow=True))
    assert "Services saved: 2" in words(
        superuser.post(UPLOAD, {"confirmed": confirmed}, follow=True)
    )
    assert loaded()[1:] == LOADED


def test_a_bad_or_huge_upload_is_explained_and_never_reaches_the_disk(superuser, settings):
    settings.FILE_UPLOAD_TEMP_DIR = "/no/such/folder"
    assert "Line 4: The name must" in words(upload(superuser, LIST + "AAA001;;;;;1"))
    assert "over 5 MB" in words(upload(superuser, LIST * 50_000))
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    assert "Split the file" in words(upload(superuser, LIST))


def test_an_upload_needs_both_rights_and_a_csrf_token(signed_in, superuser):
    assert upload(signed_in("clerk", "add_service", is_staff=True), LIST).status_code == 403
    superuser.handler.enforce_csrf_checks = True
    assert upload(superuser, LIST).status_code == 403
