"""Tests that a configuration's form, if left open, never undoes a change made meanwhile."""

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.admin.configuration.pages import OpenPage
from tests.support.certificates import SelfSigned
from tests.support.setup import ADMIN, FIRST_SEVEN, form
from udr_integration.admin.configuration.form import ConfigurationForm
from udr_integration.connection import client_certificates, server_trust
from udr_integration.models import XRoadConfiguration

TOLD = "Nothing was saved, because someone else changed the following"
SAVED = "was changed successfully"


@pytest.fixture
def row(db):
    return XRoadConfiguration.objects.create(
        **FIRST_SEVEN, portal_origins="https://a.invalid\nhttps://b.invalid"
    )


def stored(*names):
    return XRoadConfiguration.objects.values_list(*names).get()


def test_the_second_admin_is_told_and_can_then_keep_both_changes(superuser, row):
    first, second = OpenPage.of(superuser, row), OpenPage.of(superuser, row)
    assert SAVED in first.save(timeout_seconds=20, check_codes=False).text
    for _try in range(2):  # Reloading the page with the error posts the old form again.
        told = second.save(name="Renamed")
        assert f"{TOLD} after you opened this page: Timeout in seconds, Check codes." in told.text
        assert stored("name", "timeout_seconds", "check_codes") == ("Clinic", 20, False)
    assert SAVED in told.save().text
    assert stored("name", "timeout_seconds", "check_codes") == ("Renamed", 20, False)
    assert LogEntry.objects.latest("pk").get_change_message() == "Changed Name."


def test_a_field_that_both_changed_shows_both_values(superuser, row):
    page = OpenPage.of(superuser, row)
    XRoadConfiguration.objects.update(name="Theirs")
    told = page.save(name="Mine")
    assert "Someone else has changed this field to “Theirs”" in told.text
    assert told.fields["name"] == "Mine"
    assert stored("name") == ("Theirs",)
    told.save()
    assert stored("name") == ("Mine",)


def test_a_form_that_came_back_with_an_error_is_still_guarded(superuser, row):
    page = OpenPage.of(superuser, row).save(name="")
    XRoadConfiguration.objects.update(timeout_seconds=20)
    assert TOLD in page.save(name="Renamed").text
    assert stored("timeout_seconds") == (20,)


def test_a_double_click_and_a_browsers_line_breaks_are_no_conflict(superuser, row):
    page = OpenPage.of(superuser, row)
    edits = {"name": "Renamed", "portal_origins": "https://a.invalid\r\nhttps://c.invalid"}
    assert SAVED in page.save(**edits).text
    assert SAVED in page.save(**edits).text


def test_an_open_form_does_not_bring_back_the_files_that_a_certificate_replaced(
    superuser, row, own
):
    XRoadConfiguration.objects.update(**own.as_client)
    row.refresh_from_db()
    page = OpenPage.of(superuser, row)
    assert client_certificates.take_into_use(row, client_certificates.make(row))
    told = page.save(name="Renamed")
    assert TOLD in told.text
    told.save()
    assert stored("name", "client_certificate_file", "client_key_file") == ("Renamed", "", "")


def test_an_open_form_does_not_undo_a_switch(superuser, row, udr_sandbox):
    page = OpenPage.of(superuser, row)
    other = XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields(), is_active=False)
    OpenPage.of(superuser, other).press("Switch booking")
    page.save(name="Renamed").save()
    assert XRoadConfiguration.objects.get(is_active=True) == other


def test_two_uploads_of_a_server_certificate_are_both_kept(superuser, row, tmp_path):
    pages = [OpenPage.of(superuser, row), OpenPage.of(superuser, row)]
    for number, page in enumerate(pages):
        upload = SimpleUploadedFile("a", SelfSigned(tmp_path, f"server{number}").der)
        answer = page.save(server_certificate_upload=upload)
    assert TOLD in answer.text
    answer.save()
    assert len(server_trust.trusted(XRoadConfiguration.objects.get())) == 2


@pytest.mark.parametrize("more", [{}, {"opened_with": "[1]"}])
def test_a_post_of_only_the_released_fields_is_saved(superuser, row, more):
    assert superuser.post(f"{ADMIN}{row.pk}/change/", form(name="New", **more)).status_code == 302
    assert stored("name") == ("New",)


def test_a_configuration_deleted_during_the_save_stays_deleted(superuser, row, monkeypatch):
    def delete_meanwhile(form):
        XRoadConfiguration.objects.all().delete()
        return form.cleaned_data["name"]

    monkeypatch.setattr(ConfigurationForm, "clean_name", delete_meanwhile, raising=False)
    assert "deleted this item" in OpenPage.of(superuser, row).save().text
    assert not XRoadConfiguration.objects.exists()
