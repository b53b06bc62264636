import os
import re
import socket
import ssl
import tempfile
import threading

import pytest
import responses
from django.core.management import CommandError

from tests.support import command, error_code, words
from tests.support.certificates import SelfSigned, demanding_a_client
from tests.support.servers import ENVELOPE, ScriptedServer, closed_port, fault, http, reply_to
from tests.support.setup import ADMIN, FIRST_SEVEN
from udr_integration.connection import client_certificates
from udr_integration.models import XRoadConfiguration
from udr_integration.sandbox import Sandbox


def check(superuser, **fields):
    XRoadConfiguration.objects.all().delete()
    configuration = XRoadConfiguration.objects.create(**FIRST_SEVEN | fields)
    page = superuser.post(f"{ADMIN}{configuration.pk}/check/")
    return " ".join(step.status for step in page.context["steps"]), words(page)


def test_the_check_is_green_over_mutual_tls_and_sends_no_patient(superuser, tmp_path):
    own, client = SelfSigned(tmp_path, "server"), SelfSigned(tmp_path, "client")
    with Sandbox(tls=own.serving(client)) as sandbox:
        fields = {"security_server_url": sandbox.url, "server_certificate": own.pem}
        statuses, text = check(superuser, **fields, **client.as_client)
        assert statuses == "pass pass pass pass pass pass"
        assert "The connection works." in text
        assert command("udr_check").count("PASS") == 6
        statuses, text = check(superuser, **fields)
        assert statuses == "pass pass pass pass fail skipped"
        assert "add that certificate in the security server" in text
        statuses, text = check(superuser, security_server_url=sandbox.url)
        assert statuses == "pass pass pass fail skipped skipped"
        assert "Upload the security server's current certificate" in text
    assert not sandbox.logins


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (-1, "pass fail fail skipped skipped skipped"),
        (10, "pass warning fail skipped skipped skipped"),
    ],
)
def test_the_check_reads_a_certificates_expiry(superuser, tmp_path, days, expected):
    url = f"https://127.0.0.1:{closed_port()}/"
    client = SelfSigned(tmp_path, "client", days=days)
    statuses, text = check(superuser, security_server_url=url, **client.as_client)
    assert statuses == expected
    assert "enew it" in text


def test_the_check_names_a_wrong_setting(superuser):
    statuses, text = check(superuser, member_code="a b")
    assert statuses == "fail skipped skipped skipped skipped skipped"
    assert "Member code: Enter only one part" in text


@pytest.mark.parametrize(
    ("fields", "code"),
    [({"service_version": "v2"}, "unknown_service"), ({"service_code": "x"}, "access_denied")],
)
def test_the_check_fails_if_the_service_is_not_listed(superuser, udr_sandbox, fields, code):
    fields |= {"security_server_url": udr_sandbox.url, "organization_code": "10000002"}
    statuses, text = check(superuser, **fields)
    assert statuses == "warning pass pass warning fail skipped"
    assert code in text
    with pytest.raises(CommandError, match="failed"):
        command("udr_check", "Clinic")


def test_a_service_that_is_not_listed_may_be_misspelt_or_denied(superuser, udr_sandbox):
    text = check(superuser, security_server_url=udr_sandbox.url, service_code="legacyLogin")[1]
    assert re.search("legacyLogin is not among.* Check the spelling.* ask TEHIK to give", text)


@pytest.mark.parametrize(
    ("instance", "origins", "named"),
    [
        ("EE", "https://dr.test.digilugu.ee", "https://dr.test.digilugu.ee"),
        (
            "ee",
            "https://portal.invalid\nHTTPS://DR.arendus.digilugu.ee:443/",
            "https://dr.arendus.digilugu.ee",
        ),
        ("EE", "https://portal.invalid", None),
        ("ee-test", "https://dr.test.digilugu.ee", None),
    ],
)
def test_a_test_portal_in_production_is_a_warning(superuser, udr_sandbox, instance, origins, named):
    fields = {"instance": instance, "portal_origins": origins}
    statuses, text = check(superuser, security_server_url=udr_sandbox.url, **fields)
    assert statuses.split()[0] == ("warning" if named else "pass")
    assert re.findall(r"lists a test portal: (\S+)\.", text) == ([named] if named else [])


@pytest.mark.parametrize(
    "code", ["Server.ServerProxy.UnknownService", "server.serverproxy.unknown_service"]
)
def test_without_metaservices_the_check_warns_and_a_certificate_can_be_renewed(
    superuser, own, code
):
    def unknown(sent):
        asked = re.search(rb"serviceCode>(\w+)<", sent)[1].decode()
        return http(fault(code, f"Unknown service: SERVICE:ee-dev/GOV/70009770/tis/{asked}"))

    with ScriptedServer(own.serving()) as server:
        server.answer = unknown
        statuses, text = check(
            superuser, security_server_url=server.url, server_certificate=own.pem
        )
        assert statuses == "pass pass pass pass warning warning"
        assert re.search("works, but there are warnings.*metaservices are switched off", text)
        with pytest.raises(CommandError, match="gave a warning"):
            command("udr_check", "--fail-level", "WARNING")

        row = XRoadConfiguration.objects.get()
        _, following = client_certificates.make(row), client_certificates.make(row)
        text = words(superuser.post(f"{ADMIN}{row.pk}/certificates/{following.pk}/use/"))
        assert "there are warnings. The new client certificate is now in use" in text

        server.answer = lambda sent: http(fault(code, "Unknown service: legacyLoginPais"))
        assert "check failed" in words(superuser.post(f"{ADMIN}{row.pk}/check/"))


def test_the_check_fails_on_another_kind_of_reply(superuser, server):
    server.answer = lambda sent: http(reply_to(sent))
    assert "no allowedMethodsResponse" in check(superuser, security_server_url=server.url)[1]


def test_the_command_fails_with_nothing_to_check(db):
    with pytest.raises(CommandError, match="Add an X-Road configuration"):
        command("udr_check")
    with pytest.raises(CommandError, match="no configuration named x"):
        command("udr_check", "x")


@responses.activate
@pytest.mark.parametrize(
    ("status", "body", "advice"),
    [
        (502, "<html>", "the security server behind it is down"),
        (403, "<html>", "is blocking requests"),
        (404, "", "the port and the path"),
        (500, "<html>", "the proxy in front"),
        (400, "The SSL certificate error", "Send the client certificate to whoever runs the proxy"),
        (200, fault("Server.ServerProxy.InternalError"), "on TEHIK's side"),
        (200, fault("server.serverproxy.database_error"), "on TEHIK's side"),
        (200, fault("Server.ClientProxy.MalformedGlobalConf"), "the global configuration"),
        (
            500,
            fault("s:Client", "Unknown patient"),
            "check the data in the clinic's system",
        ),
        (200, fault("Client.InvalidSoap"), "send them to the system's developer"),
    ],
    ids=range(10),
)
def test_advice_points_at_whoever_can_act(superuser, udr_sandbox, status, body, advice):
    responses.post(udr_sandbox.url, status=status, body=body)
    assert advice in check(superuser, security_server_url=udr_sandbox.url)[1]


def test_a_refused_connection_and_a_timeout_name_the_security_servers_habits(
    superuser, udr_sandbox
):
    text = check(superuser, security_server_url=f"http://127.0.0.1:{closed_port()}/")[1]
    assert re.search("connector-host.*8080 for http or 8443", text)
    udr_sandbox.fail("hang")
    assert "30 s" in check(superuser, security_server_url=udr_sandbox.url, timeout_seconds=1)[1]


def test_a_service_listed_without_our_version_does_not_pass(superuser, server):
    def listing(sent):
        code = '<serviceCode xmlns="http://x-road.eu/xsd/identifiers">legacyLoginPais</serviceCode>'
        body = f"<x:allowedMethodsResponse><x:service>{code}</x:service></x:allowedMethodsResponse>"
        header = re.search("<s:Header>.*</s:Header>", reply_to(sent))[0]
        return http(ENVELOPE.format(f"{header}<s:Body>{body}</s:Body>"))

    server.answer = listing
    statuses, text = check(superuser, security_server_url=server.url)
    assert statuses.split()[4] == "fail"
    assert "unknown_service" in text


def test_a_name_that_does_not_match_shows_the_names_that_would(superuser, tmp_path):
    own = SelfSigned(tmp_path, "server", "ss1.internal")
    with Sandbox(tls=own.serving()) as sandbox:
        text = check(superuser, security_server_url=sandbox.url, server_certificate=own.pem)[1]
    assert "for the host name 127.0.0.1. It was issued for: ss1.internal." in text


def test_https_to_a_plain_port_is_not_blamed_on_the_certificate(superuser, udr_configuration):
    address = udr_configuration.security_server_url.replace("http:", "https:")
    XRoadConfiguration.objects.update(security_server_url=address)
    text = words(superuser.post(f"{ADMIN}{udr_configuration.pk}/check/"))
    assert "does not speak TLS" in text
    assert ("Upload the security" in text) is False
    assert "_ssl.c" not in text


@pytest.fixture
def own(tmp_path):
    return SelfSigned(tmp_path, "server")


def check_over_tls(superuser, context, trusted, **fields):
    with Sandbox(tls=context) as sandbox:
        pem = "".join(each.pem for each in trusted)
        return check(superuser, security_server_url=sandbox.url, server_certificate=pem, **fields)


@pytest.mark.parametrize("period", [{"days": -1}, {"starts": 2}], ids=str)
def test_a_client_certificate_that_is_not_valid_today_fails_only_its_own_step(
    superuser, own, tmp_path, period
):
    client = SelfSigned(tmp_path, "client", **period)
    statuses, text = check_over_tls(superuser, own.serving(), [own], **client.as_client)
    assert statuses == "pass fail pass pass pass pass"
    assert "This certificate is not valid today" in text


def test_a_client_certificate_that_cannot_be_loaded_skips_the_rest(superuser, own):
    statuses, _ = check_over_tls(
        superuser, own.serving(), [own], client_certificate_file="/no/such"
    )
    assert statuses == "pass fail skipped skipped skipped skipped"


@pytest.mark.parametrize(
    ("used", "other", "expected", "said"),
    [
        ({}, {"days": -1}, "pass pass pass pass pass pass", "1 of the 2 trusted"),
        ({}, {"starts": 9, "days": 900}, "pass pass pass pass pass pass", "1 of the 2 trusted"),
        ({}, {"days": 10}, "pass pass pass pass pass pass", "2 of the 2 trusted"),
        ({"days": 10}, {}, "pass pass pass warning pass pass", "A newer certificate is already"),
        ({"days": 10}, {"days": -1}, "pass warning pass pass pass pass", "Renew it soon"),
        (
            {"days": -1},
            {},
            "pass pass pass fail skipped skipped",
            "has expired or is not yet valid",
        ),
        ({"days": -1}, {"days": -9}, "pass fail pass fail skipped skipped", "0 of the 2 trusted"),
    ],
)
def test_of_several_trusted_certificates_the_one_in_use_decides(
    superuser, tmp_path, used, other, expected, said
):
    used = SelfSigned(tmp_path, "used", subject="ss1", **used)
    other = SelfSigned(tmp_path, "other", subject="ss1", **other)
    for trusted in ([used, other], [other, used]):
        statuses, text = check_over_tls(superuser, used.serving(), trusted)
        assert statuses == expected
        assert said in text


def test_the_check_resumes_no_session_from_before_it(superuser, own):
    context = own.serving()
    context.maximum_version = ssl.TLSVersion.TLSv1_2  # Only these sessions are resumed.
    with Sandbox(tls=context) as sandbox:
        for _ in range(2):
            check(superuser, security_server_url=sandbox.url, server_certificate=own.pem)
    # Only the first check's getWsdl resumes a session, which its own allowedMethods began.
    assert context.session_stats()["hits"] == 1


def test_the_fail_level_decides_whether_a_warning_is_a_problem(superuser, own, tmp_path):
    with Sandbox(tls=own.serving()) as sandbox:
        fields = {"security_server_url": sandbox.url, "server_certificate": own.pem}
        check(superuser, **fields)
        assert command("udr_check", "--fail-level", "WARNING").count("PASS") == 6
        check(superuser, **fields, **SelfSigned(tmp_path, "client", days=10).as_client)
        assert "Renew it soon" in command("udr_check")
        assert "Renew it soon" in command("udr_check", "--fail-level", "ERROR")
        with pytest.raises(CommandError, match="gave a warning") as caught:
            command("udr_check", "--fail-level", "WARNING")
    assert caught.value.returncode == 1


def test_a_server_that_agrees_on_no_cipher_is_not_blamed_on_its_certificate(superuser, own):
    context = own.serving()
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("AES128-SHA")
    text = check_over_tls(superuser, context, [own])[1]
    assert re.search(r"could not agree.*alert handshake failure\)", text)


def test_a_server_that_hangs_up_in_the_handshake_is_not_blamed_on_its_certificate(superuser):
    def hang_up():
        for _step in ("reachability", "TLS"):
            with listener.accept()[0] as connection:
                connection.recv(65536)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=hang_up, daemon=True).start()
        url = f"https://127.0.0.1:{listener.getsockname()[1]}/"
        text = check(superuser, security_server_url=url)[1]
    assert "hung up during the TLS handshake" in text
    assert "_ssl.c" not in text


@pytest.mark.parametrize("has_memfd", [True, False])
def test_without_a_temporary_folder_a_click_works_or_the_cause_is_named(
    superuser, desk, udr_configuration, own, tmp_path, monkeypatch, has_memfd
):
    context = demanding_a_client(own)
    with Sandbox(tls=context) as sandbox:
        fields = sandbox.configuration_fields() | {"server_certificate": own.pem}
        XRoadConfiguration.objects.update(**fields)
        made = client_certificates.make(XRoadConfiguration.objects.get())
        context.load_verify_locations(cadata=made.certificate)
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "none"))
        if not has_memfd:
            monkeypatch.delattr(os, "memfd_create")
        clicks = [desk.press() for _ in range(5)]  # Three outages would open the circuit breaker.
        text = words(superuser.post(f"{ADMIN}{udr_configuration.pk}/check/"))
    if has_memfd:
        assert {click.status_code for click in clicks} == {303}
        assert "The connection works" in text
    else:
        assert {error_code(click) for click in clicks} == {"invalid_configuration"}
        assert "no temporary folder that it can write to" in text
