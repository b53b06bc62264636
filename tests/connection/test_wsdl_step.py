import gzip
import sys

import pytest
from django.core.management import CommandError
from lxml import etree

from tests.support import command, parse, words, wsdls
from tests.support.servers import fault, http, metaservice_reply, with_attachment
from tests.support.setup import ADMIN, FIRST_SEVEN
from udr_integration.connection.check import wsdl_step
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad.wsdl import subprocess_runner
from udr_integration.xroad.wsdl.problems import Kind

MULTIPART = "multipart/related; boundary=b"
LISTING = (
    '<x:allowedMethodsResponse><x:service xmlns="http://x-road.eu/xsd/identifiers">'
    "<serviceCode>legacyLoginPais</serviceCode><serviceVersion>v1</serviceVersion>"
    "</x:service></x:allowedMethodsResponse>"
)


def wsdl_reply(sent, wsdl):
    return with_attachment(metaservice_reply(sent, "<x:getWsdlResponse/>"), wsdl)


def giving(wsdl):
    return lambda sent: http(wsdl_reply(sent, wsdl), content_type=MULTIPART)


@pytest.fixture
def configuration(db, server):
    return XRoadConfiguration.objects.create(**FIRST_SEVEN | {"security_server_url": server.url})


@pytest.fixture
def check(superuser, server, configuration):
    """Run the check with `answer` replying to getWsdl, and return the check's page."""

    def check(answer):
        server.answer = lambda sent: (
            answer(sent) if b"getWsdl" in sent else http(metaservice_reply(sent, LISTING))
        )
        page = superuser.post(f"{ADMIN}{configuration.pk}/check/")
        assert "The connection works" in words(page)
        return page

    return check


def last_step(page):
    step = page.context["steps"][-1]
    return f"{step.status}: {step.text}"


def download_address(page):
    return parse(page).xpath("//form[contains(., 'Download the WSDL')]/@action")


def test_it_asks_for_our_services_wsdl_and_sends_nobody(check, server):
    assert last_step(check(giving(wsdls.edited()))).startswith("pass: The app's sample")
    _listing, request = (etree.fromstring(sent) for sent in server.requests)
    assert list(request.find("{*}Header/{*}service").itertext())[-2:] == [
        "tis-registratuuriportaal",
        "getWsdl",
    ]
    xroad = "{http://x-road.eu/xsd/xroad.xsd}"
    assert [(each.tag, each.text) for each in request.find("{*}Body").iterdescendants()] == [
        (f"{xroad}getWsdl", None),
        (f"{xroad}serviceCode", "legacyLoginPais"),
        (f"{xroad}serviceVersion", "v1"),
    ]
    assert request.find(".//{*}userId") is None


def test_a_pass_against_the_sandbox_confirms_nothing(superuser, udr_configuration):
    said = last_step(superuser.post(f"{ADMIN}{udr_configuration.pk}/check/"))
    assert said.startswith("pass: ")
    assert "the sandbox's own WSDL. That WSDL is not TEHIK's" in said


def test_a_difference_is_a_warning_that_names_both_elements(check):
    said = last_step(check(giving(wsdls.SWAPPED)))
    assert said.startswith("warning: ")
    assert "paisSession/dskCode where the WSDL expects dskOid." in said
    assert "WARNING  Message format (WSDL)" in command("udr_check")
    with pytest.raises(CommandError, match="gave a warning"):
        command("udr_check", "--fail-level", "WARNING")


def test_every_kind_of_problem_has_a_sentence():
    assert set(wsdl_step._SENTENCES) == set(Kind)


def test_the_wsdls_text_stays_text(check):
    facet = '<xs:enumeration value="&lt;b>%(x)s&#10;%s&lt;/b>"/>'
    page = check(giving(wsdls.with_code_restricted(facet)))
    assert "<b>%(x)s\ufffd%s</b>" in words(page)


NO_WSDL = {
    "fault": (
        lambda sent: http(fault("Server.ServerProxy.ServiceFailed", "no back end")),
        "Server.ServerProxy.ServiceFailed, no back end",
    ),
    "no attachment": (lambda sent: http(metaservice_reply(sent, "")), "no attachment"),
    "empty attachment": (giving(b" "), "no attachment"),
    "hang-up": (lambda sent: b"", "connection_lost"),
    "another request's": (lambda sent: giving(wsdls.edited())(b":id>1<"), "reply_mismatch"),
    "large SOAP part": (lambda sent: http(metaservice_reply(sent, " " * 2**20)), "over 1 MB"),
    "a byte too large": (lambda sent: giving(b"x" * (2**23 + 1))(sent), "over 8 MiB"),
    "too large unpacked": (
        lambda sent: http(gzip.compress(bytes(10 * 2**20)), extra="Content-Encoding: gzip\r\n"),
        "over 8 MiB",
    ),
}


@pytest.mark.parametrize("name", NO_WSDL)
def test_without_a_wsdl_the_warning_says_why(check, name):
    answer, cause = NO_WSDL[name]
    page = check(answer)
    assert last_step(page).startswith("warning: ")
    assert cause in last_step(page)
    assert not download_address(page)


def test_a_wsdl_of_8_mib_is_compared(check, monkeypatch):
    monkeypatch.setattr(subprocess_runner, "MAX_SECONDS", 120)  # The machine may be busy.
    assert last_step(check(giving(wsdls.of_size(2**23)))).startswith("pass: ")


def test_a_short_schema_that_would_take_hours_is_given_up(check, monkeypatch):
    monkeypatch.setattr(subprocess_runner, "MAX_CPU_SECONDS", 1)
    assert "too much time or memory" in last_step(check(giving(wsdls.doubling_groups(40))))


def test_a_wsdl_that_would_take_too_much_memory_is_given_up(check):
    millions_of_nodes = wsdls.edited(components="<a/> " * 1_670_000)
    assert "too much time or memory" in last_step(check(giving(millions_of_nodes)))


def test_a_comparison_that_gets_no_cpu_in_time_is_given_up(check, monkeypatch):
    monkeypatch.setattr(subprocess_runner, "MAX_SECONDS", 0)
    assert "too much time or memory" in last_step(check(giving(wsdls.edited())))


def test_the_web_server_is_not_taken_for_python(check, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/uwsgi")
    assert last_step(check(giving(wsdls.edited()))).startswith("pass: ")


def test_a_process_that_does_not_start_is_a_warning_with_the_cause(check, monkeypatch):
    for name in ("executable", "exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, name, "/no/python")
    assert "/no/python" in last_step(check(giving(wsdls.edited())))


def test_a_process_that_fails_is_a_warning_with_the_cause(check, monkeypatch, tmp_path):
    (tmp_path / "lxml.py").write_text("raise ImportError('broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    assert "failed (ImportError: broken install)" in last_step(check(giving(wsdls.edited())))


def test_the_wsdl_is_downloaded_byte_for_byte_even_if_it_cannot_be_compared(check, superuser):
    content = b"<html><script>alert(1)</script>\xf5\r\n</html>\n"
    (address,) = download_address(check(giving(content)))
    response = superuser.post(address)
    assert response.content == content
    assert response["Content-Type"] == "application/octet-stream"
    assert (
        response["Content-Disposition"] == 'attachment; filename="ee-dev-legacyLoginPais-v1.wsdl"'
    )


def test_a_download_that_fails_says_why(superuser, server, configuration):
    server.answer = NO_WSDL["fault"][0]
    assert "no back end" in words(superuser.post(f"{ADMIN}{configuration.pk}/wsdl/", follow=True))


def test_a_download_needs_the_change_permission_and_a_post(
    superuser, signed_in, client, server, configuration
):
    address = f"{ADMIN}{configuration.pk}/wsdl/"
    assert superuser.get(address, follow=True).request["PATH_INFO"].endswith("/check/")
    assert "login" in client.post(address)["Location"]
    viewer = signed_in("viewer", "view_xroadconfiguration", is_staff=True)
    assert viewer.post(address).status_code == 403
    assert not server.requests


def test_another_clinics_admin_cannot_download(signed_in, server, configuration, settings):
    settings.UDR_ADAPTER = "referenceportal.clinic.adapter.ClinicAdapter"
    other = signed_in("other", "change_xroadconfiguration", is_staff=True)
    assert other.post(f"{ADMIN}{configuration.pk}/wsdl/").status_code == 404
    assert not server.requests
