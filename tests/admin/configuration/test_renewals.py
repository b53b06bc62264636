"""Tests of renewing certificates, also with buttons pressed twice and pages left open."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tests.admin.configuration.pages import OpenPage
from tests.support import words
from tests.support.certificates import SelfSigned, demanding_a_client
from tests.support.setup import ADMIN, FIRST_SEVEN, KEY, UNREACHABLE, form
from udr_integration.audit.models import AuditEvent
from udr_integration.connection import server_trust
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.sandbox import Sandbox


@pytest.fixture
def following(tmp_path):
    """Return the server's next certificate, which has the same subject as its current one."""
    (tmp_path / "next").mkdir()
    return SelfSigned(tmp_path / "next", "server", days=700)


@pytest.fixture
def row(db, own):
    return XRoadConfiguration.objects.create(**FIRST_SEVEN, server_certificate=own.pem)


def upload(certificate):
    return {"server_certificate_upload": SimpleUploadedFile("a", certificate.exported())}


def trusted():
    return XRoadConfiguration.objects.get().server_certificate + "\n"


def made():
    return list(ClientCertificate.objects.order_by("is_next").values_list("certificate", flat=True))


def test_the_servers_certificate_is_renewed_without_a_gap(
    superuser, desk, udr_configuration, own, following
):
    def page():
        return OpenPage.of(superuser, udr_configuration)

    with Sandbox(tls=own.serving()) as sandbox:
        fields = sandbox.configuration_fields()
        XRoadConfiguration.objects.update(**fields, server_certificate=own.pem)
        page().save(**upload(following))
        assert page().text.count("SHA-256 fingerprint") == 2
        assert desk.press().status_code == 303
        assert "still using this certificate" in page().press("Remove", 0).text
        assert trusted() == own.pem + following.pem

    with Sandbox(tls=following.serving()) as sandbox:
        XRoadConfiguration.objects.update(**sandbox.configuration_fields())
        assert desk.press().status_code == 303
        assert "has been removed" in page().press("Remove", 0).text
        assert desk.press().status_code == 303
    assert trusted() == following.pem
    event = AuditEvent.objects.first()
    assert event.username == "root"
    assert list(event.data["changes"]) == ["server_certificate"]


def test_one_in_use_is_removed_on_confirmation(superuser, row, own, following):
    with Sandbox(tls=own.serving()) as sandbox:
        both = own.pem + following.pem
        XRoadConfiguration.objects.update(security_server_url=sandbox.url, server_certificate=both)
        OpenPage.of(superuser, row).press("Remove", 0).press("Remove it anyway")
    assert trusted() == following.pem


@pytest.mark.parametrize("fault", ["unreachable", "another certificate", "no TLS"])
def test_removing_asks_first_if_the_certificate_in_use_cannot_be_found_out(
    superuser, row, own, following, tmp_path, fault
):
    serving = SelfSigned(tmp_path, "other").serving() if fault == "another certificate" else None
    with Sandbox(tls=serving) as sandbox:
        url = UNREACHABLE if fault == "unreachable" else sandbox.url.replace("http:", "https:")
        both = own.pem + following.pem
        XRoadConfiguration.objects.update(security_server_url=url, server_certificate=both)
        question = OpenPage.of(superuser, row).press("Remove", 0)
    assert "may still be using the certificate shown below" in question.text
    assert trusted().strip() == both.strip()
    question.press("Remove it anyway")
    assert trusted() == following.pem


def test_an_old_page_cannot_remove_the_last_one(superuser, row, own, following):
    XRoadConfiguration.objects.update(server_certificate=own.pem + following.pem)
    page = OpenPage.of(superuser, row)
    with_one_left = page.press("Remove", 1).press("Remove it anyway")
    assert not with_one_left.html.xpath("//input[@value='Remove']")
    assert "already been removed" in page.press("Remove", 1).text
    assert "This is the only server certificate" in page.press("Remove", 0).text
    assert trusted() == own.pem


def test_an_upload_adds_only_what_is_new_and_replaces_what_was_emptied(
    superuser, row, own, following
):
    OpenPage.of(superuser, row).save(**upload(own))
    assert trusted() == own.pem
    without_the_text = form(**upload(following), server_certificate=False)
    superuser.post(f"{ADMIN}{row.pk}/change/", without_the_text)
    assert trusted() == own.pem + following.pem
    OpenPage.of(superuser, row).save(**upload(following), server_certificate="")
    assert trusted() == following.pem


def test_an_upload_does_not_hide_a_mistake_in_the_text(superuser, row, own, following):
    page = OpenPage.of(superuser, row).save(**upload(following), server_certificate=own.pem + KEY)
    assert "Never paste a private key" in page.text
    assert "choose this file again" in page.text
    assert len(server_trust.trusted(XRoadConfiguration.objects.get())) == 1


def test_making_the_next_twice_asks_first_and_an_old_page_explains(superuser, row):
    empty = OpenPage.of(superuser, row)
    with_one = empty.press("Make a client")
    assert "already been made" in empty.press("Make a client").text
    assert len(made()) == 1

    with_two = with_one.press("Make the next")
    in_use, registered = made()
    question = with_one.press("Make the next")
    assert "Replace the next client certificate?" in question.text
    assert made() == [in_use, registered]

    question.press("Replace it")
    _in_use, replacement = made()
    assert replacement != registered
    # The open question was about the certificate that has now been replaced, so it is asked again.
    assert "Replace the next" in question.press("Replace it").text
    assert "has been replaced since" in with_two.press("Check and start").text
    assert "has been replaced since" in words(with_two.download())
    assert made() == [in_use, replacement]


def test_a_page_of_a_deleted_configuration_explains(superuser, row):
    page = OpenPage.of(superuser, row)
    row.delete()
    for label in ("Make a client", "Check the connection"):
        answer = page.press(label)
        assert answer.response.status_code == 404
        assert "may have been deleted" in answer.text


@pytest.mark.parametrize("label", ["Make the next", "Check and start", "Remove", "Switch booking"])
def test_signing_in_after_a_press_leads_to_the_page_and_does_nothing(
    superuser, row, own, following, label
):
    XRoadConfiguration.objects.update(is_active=False, server_certificate=own.pem + following.pem)
    page = OpenPage.of(superuser, row).press("Make a client").press("Make the next")
    made_before, trusted_before = made(), trusted()
    page.client = Client()  # The session has ended.
    after_sign_in = page.press(label).response.context["next"]
    assert superuser.get(after_sign_in).url == f"{ADMIN}{row.pk}/change/"
    assert made() == made_before
    assert trusted() == trusted_before
    assert not XRoadConfiguration.objects.get().is_active


def test_the_main_button_is_the_next_thing_to_do(superuser, desk, udr_configuration, own):
    def page():
        return OpenPage.of(superuser, udr_configuration)

    assert page().main_button == "Check the connection"
    with Sandbox(tls=(server := demanding_a_client(own))) as sandbox:
        fields = sandbox.configuration_fields()
        XRoadConfiguration.objects.update(**fields, server_certificate=own.pem)
        assert page().main_button == "Make a client certificate"
        for make, then in (("Make a", "Check the connection"), ("Make the", "Check and start")):
            assert page().press(make).main_button == "Download"
            server.load_verify_locations(cadata=page().download().text)
            left_open = page()
            assert left_open.main_button.startswith(then)
            assert "The connection works" in left_open.press(then).text
            assert page().main_button == "Check the connection"
        assert "is already in use" in left_open.press("Check and start").text
    ClientCertificate.objects.update(encrypted_key="lost")
    assert page().main_button == "Make the next client certificate"


@pytest.mark.parametrize(("days", "button"), [(10, "Make the next"), (100, "Check the connection")])
def test_a_certificate_file_needs_a_successor_only_near_its_end(
    superuser, row, tmp_path, days, button
):
    XRoadConfiguration.objects.update(**SelfSigned(tmp_path, "client", days=days).as_client)
    assert OpenPage.of(superuser, row).main_button.startswith(button)


def test_saving_and_checking_checks_what_was_saved(superuser, udr_configuration):
    page = OpenPage.of(superuser, udr_configuration).save(service_version="v2", _check="")
    assert "was changed successfully" in page.text
    assert "unknown_service" in page.text
