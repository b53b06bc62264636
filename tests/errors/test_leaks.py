import logging
import re
import sys

import django
import pytest
from django.db import connections
from django.views.debug import ExceptionReporter

from tests.support import command, error_code
from tests.support.desk import REFERRAL
from tests.support.servers import PORTAL, URL, ask, fault, http, reply_to
from udr_integration.adapter import Adapter
from udr_integration.digiregistratuur import Client
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.xroad import UdrError

SECRETS = re.compile(r"5ecret70ken|60001019906|28001010008|\bMARY|s:Envelope")
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
ANSWERS = {
    "issued": lambda sent: http(reply_to(sent)),
    "fault": lambda sent: http(fault("s:Server", f"60001019906 MARY {URL}"), 500),
    "broken XML": lambda sent: http(reply_to(sent)[:-3]),
    "not HTTP": lambda sent: reply_to(sent).encode(),
    "negative chunk": lambda sent: CHUNKED + b"-5\r\n" + reply_to(sent).encode(),
    "malformed headers": lambda sent: http("", extra=f"no colon\r\nX: {URL}\r\n"),
    "no end of headers": lambda sent: b"HTTP/1.1 200 OK\r\n" + reply_to(sent).encode(),
    "other site": lambda sent: http(reply_to(sent, URL.replace("portal", "other"))),
}


@pytest.fixture
def watched(desk, server, settings, caplog, monkeypatch):
    address = "admin@clinic.invalid"
    settings.ADMINS = [address if django.VERSION >= (6,) else ("", address)]
    XRoadConfiguration.objects.update(security_server_url=server.url, portal_origins=PORTAL)
    monkeypatch.setattr(connections["default"], "force_debug_cursor", True)
    for name in ("", "django", "zeep", "urllib3"):
        caplog.set_level(logging.DEBUG, name)
    return caplog


@pytest.mark.parametrize("answer", ANSWERS)
def test_a_click_logs_one_line_and_no_secret(desk, server, watched, mailoutbox, answer):
    server.answer = ANSWERS[answer]
    response = desk.press(REFERRAL)
    attempt = LoginRequest.objects.get()
    (line,) = [r.getMessage() for r in watched.records if r.name == "udr_integration"]
    assert re.match(
        rf"message_id={attempt.message_id} outcome={attempt.outcome} duration_ms=\d", line
    )
    assert "SELECT" in watched.text
    assert not SECRETS.search(watched.text + repr(response) + response.content.decode())
    assert not mailoutbox
    assert "5ecret70ken" not in command("dumpdata")


def test_a_hosts_own_handoff_page_logs_no_token(desk, server, watched, settings, tmp_path):
    (tmp_path / "udr_integration").mkdir()
    (tmp_path / "udr_integration" / "handoff.html").write_text("{{ not_set }}{{ url }}")
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    settings.UDR_HANDOFF_PAGE = True
    server.answer = ANSWERS["issued"]
    assert b"5ecret70ken" in desk.press().content
    assert not SECRETS.search(watched.text)


def test_the_auditors_pages_log_no_secret(desk, server, auditor, watched):
    server.answer = ANSWERS["issued"]
    desk.press()
    log, search = "/admin/udr_integration/loginrequest/", {"term": "60001019906"}
    pages = [
        auditor.post(log, search, follow=True),
        auditor.post(f"{log}extract/", search),
        auditor.get(f"{log}{LoginRequest.objects.get().seq}/change/"),
        auditor.get("/admin/udr_integration/auditevent/"),
    ]
    assert all(b"60001019906" in page.content for page in pages)
    assert not SECRETS.search(watched.text)


@pytest.mark.parametrize(
    ("owner", "method", "outcome", "code"),
    [
        (Adapter, "may_book_for", "refused", "internal_error"),
        (Client, "login_url", "failed", "call_crashed"),
    ],
)
def test_an_unexpected_exception_is_logged_by_place_alone(
    desk, watched, monkeypatch, owner, method, outcome, code
):
    def broken(*args, **kwargs):
        raise ValueError("MARY 60001019906")

    fields = desk.fields()
    monkeypatch.setattr(owner, method, broken)
    assert error_code(desk.post(fields)) == code
    assert LoginRequest.objects.get().outcome == outcome
    assert "ValueError at errors/test_leaks.py:" in watched.text
    assert not SECRETS.search(watched.text)


def test_djangos_report_of_a_crash_after_the_call_holds_no_secret(
    desk, watched, settings, mailoutbox, tmp_path
):
    settings.UDR_HANDOFF_PAGE = True
    fields = desk.fields()
    (tmp_path / "udr_integration").mkdir()
    (tmp_path / "udr_integration" / "handoff.html").write_text("{% url 'nowhere' %}")
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    desk.client.raise_request_exception = False
    response = desk.post(fields)
    assert response.status_code == 500
    assert len(mailoutbox) == 1
    report = ExceptionReporter(response.wsgi_request, *response.exc_info)
    frames = report.get_traceback_frames()
    assert not SECRETS.search(mailoutbox[0].body + repr([frame["vars"] for frame in frames]))


@pytest.mark.parametrize("answer", list(ANSWERS)[1:])
def test_a_report_of_the_plain_clients_error_holds_no_secret(server, answer):
    server.answer = ANSWERS[answer]
    try:
        ask(server.url)
    except UdrError:
        frames = ExceptionReporter(None, *sys.exc_info()).get_traceback_frames()
    assert [frame["function"] for frame in frames][-1] == "login_url"
    assert not SECRETS.search(repr([frame["vars"] for frame in frames]))
