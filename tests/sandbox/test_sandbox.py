import signal
from http.cookiejar import CookieJar
from urllib.error import HTTPError
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import pytest
from django.core.management import CommandError
from lxml import etree

from tests.support import command, words
from tests.support.databases import Database
from tests.support.servers import PATIENT, STAFF, ask, client_for, closed_port
from udr_integration.digiregistratuur import Filters, Patient, Referral
from udr_integration.sandbox import Sandbox
from udr_integration.xroad import Service, UdrError
from udr_integration.xroad.metaservices import get_wsdl


class Tab:
    def __init__(self, cookies=None):
        jar = CookieJar() if cookies is None else cookies
        self._opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(jar))
        self.url = ""

    def go(self, url, data=None, **headers):
        try:
            response = self._opener.open(Request(urljoin(self.url, url), data, headers))
        except HTTPError as error:
            response = error
        with response:
            self.url, self.status, self.html = (
                response.url,
                response.status,
                response.read().decode(),
            )
        return self

    def press(self, *steps):
        for step in steps:
            self.go(step, b"")
        return self

    @property
    def text(self):
        return words(self.html)


def login(sandbox, patient=PATIENT, **options):
    return client_for(sandbox.url, [sandbox.url]).login_url(STAFF, patient, **options)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        (b"4.0<", b"3.1<", "Client.InvalidProtocolVersion"),
        (b"xro:id>", b"xro:di>", "Client.MissingHeaderField"),
        (b"iden:objectType", b"objectType", "Client.InvalidIdentifier"),
        (b">test<", b">a b<", "Client.InvalidIdentifier"),
        (b">70009770<", b">1<", "Server.ClientProxy.UnknownMember"),
        (b">v1<", b">v2<", "Server.ServerProxy.UnknownService"),
        (b"legacyLoginPaisRequest", b"other", "Client.InvalidBody"),
        (b"represented>", b"dr:represented>", "Client.InvalidBody"),
        (b"codeSystem>", b"system>", "Client.InvalidBody"),
        (b">60001019906<", b"><", "Client.InvalidBody"),
        (b"soapenv:Header", b"soapenv:Top", "Client.InvalidSoap"),
        (b"?>", b"?><!DOCTYPE a>", "Client.InvalidSoap"),
        (b"</soapenv:Envelope>", b"", "Client.InvalidSoap"),
    ],
)
def test_a_malformed_message_gets_a_fault_with_http_200(udr_sandbox, server, old, new, code):
    ask(server.url)
    message = server.requests[0].replace(old, new)
    tab = Tab().go(udr_sandbox.url, message, **{"Content-Type": "text/xml"})
    reply = etree.fromstring(tab.html)
    assert tab.status == 200
    assert reply.findtext(".//faultcode") == code
    assert len(reply.findtext(".//faultDetail")) == 36
    assert not udr_sandbox.logins


def test_a_good_message_is_echoed_with_its_hash(udr_sandbox, server):
    ask(server.url)
    assert "InvalidContentType" in Tab().go(udr_sandbox.url, server.requests[0]).html
    tab = Tab().go(udr_sandbox.url, server.requests[0], **{"Content-Type": "text/xml"})
    sent, reply = etree.fromstring(server.requests[0]), etree.fromstring(tab.html)
    assert list(reply[0].itertext())[:-1] == list(sent[0].itertext())
    assert etree.QName(reply[0][-1]).localname == "requestHash"
    assert list(reply[1][0][0].itertext()) == list(sent[1].itertext())


def test_the_wsdl_is_marked_as_a_sample_and_is_served_only_for_the_login_service(udr_sandbox):
    client = client_for(udr_sandbox.url)
    wsdl = etree.fromstring(
        get_wsdl(client.server, client.subsystem, client.called_service).content
    )
    assert "It is not TEHIK's WSDL" in wsdl.findtext("{*}documentation")
    other = Service(client.called_service.provider, "legacyLoginPais", "v2")
    with pytest.raises(UdrError, match="unknown_service"):
        get_wsdl(client.server, client.subsystem, other)


def test_a_token_works_once(udr_sandbox):
    url = login(udr_sandbox)
    assert [Tab().go(url).status for _ in range(2)] == [200, 403]


def test_a_token_expires():
    with Sandbox(token_lifetime=0) as sandbox:
        assert Tab().go(login(sandbox)).status == 403


@pytest.mark.parametrize(
    ("names", "banner"),
    [(("<i>A", "B"), "patsiendi <i>A B nimel"), (("", ""), "patsiendi nimel")],
)
def test_the_banner_names_the_clinic_and_the_patient(udr_sandbox, names, banner):
    tab = Tab().go(login(udr_sandbox, Patient("60001019906", *names)))
    assert f"Perearstikeskus Kask OÜ, {banner}" in tab.text


def test_a_search_opens_with_its_filters_and_can_be_changed(udr_sandbox):
    tab = Tab().go(login(udr_sandbox, filters=Filters("AKA001", "Võrumaa")))
    assert 'value="Võru maakond"' in tab.html
    assert "EKA01" in tab.go("times", b"serviceCode=EKA01&county=Tartu+maakond").text
    assert 'value="EKA01"' in tab.press("search").html


@pytest.mark.parametrize(
    "typed", [b"", b"serviceCode=EKA01", b"county=Tartu+maakond", b"serviceCode=EKA01&county=+"]
)
def test_a_search_needs_a_service_and_a_county(udr_sandbox, typed):
    tab = Tab().go(login(udr_sandbox)).go("times", typed)
    assert tab.url.endswith("/search")
    assert "enter a service code and a county" in tab.text
    assert ('value="EKA01"' in tab.html) == (b"EKA01" in typed)
    assert tab.press("confirmed").status == 403


@pytest.mark.parametrize("ending", ["confirmed", "payment", "rejected", "error", "timeout"])
def test_each_ending_is_marked_as_a_sandbox_and_can_be_left(udr_sandbox, ending):
    tab = Tab().go(login(udr_sandbox, referral=Referral("SK-1", "1.2")))
    assert "Saatekirja detailvaade" in tab.text
    assert "SK-1" in tab.text
    for page in (tab.html, tab.press("times").html, tab.press(ending).html):
        assert "SANDBOX" in page
        assert "Lõpeta ja lahku lehelt" in page
        assert not [w for w in ("Tagasi", "Minu ", "<nav", "<a ", "pank") if w in page]
    last = tab.url
    assert tab.status == 200
    assert last.rpartition("/")[2] == ending
    assert "Sessioon on lõpetatud" in tab.press("leave").text
    assert tab.go(last).status == 403


def test_pages_out_of_order_or_from_another_browser_are_denied(udr_sandbox):
    tab = Tab().go(login(udr_sandbox, referral=Referral("SK-1", "1.2")))
    assert Tab().go(tab.url).status == 403
    assert "Ligipääs keelatud" in tab.go("times").text
    assert tab.press("confirmed").status == 403
    assert tab.press("times", "search").status == 403
    assert tab.press("confirmed", "times").status == 403
    assert tab.go("/nothing").status == 403


def test_two_tabs_keep_their_own_patients(udr_sandbox):
    cookies = CookieJar()
    first = Tab(cookies).go(login(udr_sandbox))
    Tab(cookies).go(login(udr_sandbox, Patient("38001085718")))
    assert "60001019906" in first.go("times", b"serviceCode=EKA01&county=Tartu+maakond").text


def test_the_front_page_sets_and_clears_a_failure(udr_sandbox):
    tab = Tab().go(f"{udr_sandbox.url}/failure", b"failure=access_denied")
    assert " selected>access_denied" in tab.html
    assert "selected" not in tab.go("/failure", b"failure=").html
    with pytest.raises(ValueError, match="Choose from"):
        udr_sandbox.fail("other")


def test_the_command_serves_configures_and_stops_on_ctrl_c(tmp_path):
    database, port = Database(f"sqlite:///{tmp_path}/db"), closed_port()
    database.manage("migrate")
    arguments = ("--port", port, "--configure", "--fail", "access_denied")
    with database.start("manage.py", "udr_sandbox", *arguments) as process:
        try:
            assert f"127.0.0.1:{port}" in process.stdout.readline()
            assert "AccessDenied" in database.manage("udr_check", status=1)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def test_the_command_refuses_a_busy_port_and_a_second_active_configuration(udr_configuration):
    port = udr_configuration.portal_origins.rpartition(":")[2]
    with pytest.raises(CommandError, match="Choose another"):
        command("udr_sandbox", "--port", port)
    udr_configuration.name = "The real one"
    udr_configuration.save()
    with pytest.raises(CommandError, match="Another configuration is active"):
        command("udr_sandbox", "--port", 0, "--configure")
