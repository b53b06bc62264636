"""Tests for the admin's pages that upload a service list and edit one service."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from tests.services.lists import HEADER, LIST, LOADED, loaded
from tests.support import parse, words
from udr_integration import services
from udr_integration.models import Service
from udr_integration.services import changes

SERVICES = "/admin/udr_integration/service/"
UPLOAD = f"{SERVICES}upload/"
CONFLICT = "Nothing was saved, because someone else changed"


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
    assert "2 services were saved." in confirm(superuser, page)
    assert loaded()[1:] == LOADED


def test_a_bad_or_huge_upload_is_explained_and_never_reaches_the_disk(superuser, settings):
    settings.FILE_UPLOAD_TEMP_DIR = "/no/such/folder"
    assert "Line 4: The service has no name" in words(upload(superuser, LIST + "AAA001;;;;;1"))
    assert "over 5 MB" in words(upload(superuser, LIST * 50_000))
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    assert "Split the file" in words(upload(superuser, LIST))


def test_an_upload_needs_both_rights_and_a_csrf_token(signed_in, superuser):
    assert upload(signed_in("clerk", "add_service", is_staff=True), LIST).status_code == 403
    superuser.handler.enforce_csrf_checks = True
    assert upload(superuser, LIST).status_code == 403


def test_no_transaction_is_opened_while_the_file_is_read(superuser, monkeypatch):
    def read(file):
        depths.append(len(connection.atomic_blocks))
        return real_read(file)

    depths, real_read = [], services.read
    monkeypatch.setattr(services, "read", read)
    monkeypatch.setitem(connection.settings_dict, "ATOMIC_REQUESTS", True)
    assert "To add: 2." in words(upload(superuser, LIST))
    assert depths == [len(connection.atomic_blocks)]


def confirm(client, preview):
    (confirmed,) = parse(preview).xpath("//input[@name='confirmed']/@value")
    return words(client.post(UPLOAD, {"confirmed": confirmed}, follow=True))


def test_the_preview_shows_the_warnings_as_text(superuser):
    page = upload(superuser, "Kood;Nimetus;<b>Kehtiv kuni\nAKA001;a;31.12.2020")
    (notice,) = parse(page).find_class("udr-notice")
    assert notice.text.startswith("The column “<b>Kehtiv kuni” was not used.")


@pytest.mark.parametrize(
    ("meanwhile", "code"),
    [
        (lambda: Service.objects.update(name="parandatud"), "AKA001"),
        (lambda: Service.objects.update(valid_until=date(2020, 1, 1)), "AKA001"),
        (lambda: Service.objects.all().delete(), "AKA001"),
        (lambda: Service.objects.create(code="AAA001", name="teise lisatud"), "AAA001"),
    ],
    ids=["renamed", "retired", "deleted", "added"],
)
def test_confirm_saves_nothing_if_a_service_changed_after_the_preview(superuser, meanwhile, code):
    Service.objects.create(code="AKA001", name="vana")
    preview = upload(superuser, "Kood;Nimetus\nAKA001;uus\nAAA001;uus\nAAA002;uus")
    meanwhile()
    before = loaded()
    answer = confirm(superuser, preview)
    assert CONFLICT in answer
    assert f"Check the services {code}, and" in answer
    assert loaded() == before


def test_confirm_does_not_overwrite_a_service_that_is_added_while_it_runs(superuser, monkeypatch):
    def add_one(_plan, _stored):
        Service.objects.create(code="EKA01", name="teise lisatud")

    monkeypatch.setattr(changes, "_refuse_overwriting", add_one)
    assert CONFLICT in confirm(superuser, upload(superuser, LIST))
    assert not Service.objects.filter(code="AKA001").exists()


def test_confirm_leaves_alone_a_service_that_the_preview_called_unchanged(superuser):
    Service.objects.create(code="AKA001", name="sama")
    preview = upload(superuser, "Kood;Nimetus\nAKA001;sama\nAAA001;uus")
    Service.objects.update(name="parandatud")
    assert "1 service was saved." in confirm(superuser, preview)
    assert Service.objects.get(code="AKA001").name == "parandatud"


def test_a_double_click_on_confirm_is_no_conflict(superuser):
    Service.objects.create(code="AKA001", name="vana")
    preview = upload(superuser, LIST)
    for _click in range(2):
        assert "2 services were saved." in confirm(superuser, preview)
    assert loaded() == LOADED


def open_form(client, code):
    return client.get(f"{SERVICES}{code}/change/")


def submit(client, page, **edits):
    (form,) = parse(page).xpath("//form[@id='service_form']")
    return client.post(page.request["PATH_INFO"], dict(form.form_values()) | edits, follow=True)


def test_the_form_takes_only_a_code_that_a_click_can_send(superuser):
    def add(code):
        fields = {"code": code, "name": "x"}
        return words(superuser.post("/admin/udr_integration/service/add/", fields, follow=True))

    assert "2 to 5 letters and then 2 to 5 digits" in add("KARDIO")
    assert "was added" in add("aka 001")
    assert "already exists" in add("Aka001")
    assert loaded() == [("AKA001", "x", None, None)]


@pytest.mark.parametrize("code", ["EKA01", "aaa 001", "KARDIO"])
def test_editing_a_service_never_changes_another(superuser, code):
    Service.objects.bulk_create([Service("AAA001", "teine"), Service(code, "vana")])
    answer = submit(superuser, open_form(superuser, code), code="AAA001", name="uus")
    assert "was changed successfully" in words(answer)
    assert dict(Service.objects.values_list("code", "name")) == {"AAA001": "teine", code: "uus"}


def test_the_form_refuses_an_end_before_the_start(superuser, load):
    load(LIST)
    answer = submit(superuser, open_form(superuser, "AKA001"), valid_until="2016-12-15")
    assert "The end date is before the start date." in words(answer)
    assert loaded() == LOADED


@pytest.mark.parametrize("language", ["en", "et"])
@pytest.mark.parametrize(("typed", "stored"), [("2030-01-31", date(2030, 1, 31)), ("", None)])
def test_the_second_admin_is_told_and_can_then_keep_both_changes(
    superuser, load, settings, language, typed, stored
):
    settings.LANGUAGE_CODE = language
    load(LIST)
    first, second = open_form(superuser, "EKA01"), open_form(superuser, "EKA01")
    submit(superuser, first, valid_until=typed)
    told = submit(superuser, second, name="uus")
    assert parse(told).find_class("nonfield")
    assert loaded()[1] == ("EKA01", "õde", date(2016, 7, 1), stored)
    submit(superuser, told)
    assert loaded()[1] == ("EKA01", "uus", date(2016, 7, 1), stored)


def test_an_open_form_shows_what_an_import_saved_in_the_fields_that_both_changed(superuser, load):
    load(LIST)
    page = open_form(superuser, "EKA01")
    load(HEADER + "EKA01;;imporditud;01.07.2016;;1")
    told = words(submit(superuser, page, name="minu", valid_until="2030-01-31"))
    assert "Someone else has changed this field to “imporditud”." in told
    assert "Someone else emptied this field" in told
    assert Service.objects.get(code="EKA01").name == "imporditud"


def test_a_user_who_may_only_view_sees_the_service(signed_in, load):
    load(LIST)
    page = words(open_form(signed_in("clerk", "view_service", is_staff=True), "EKA01"))
    assert "õde" in page
    assert "Opened with" not in page
