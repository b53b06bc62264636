import codecs
import gzip
import re
import tracemalloc
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.servers import PATIENT, PORTAL, URL, ask, fault, http, reply_to, with_attachment
from udr_integration.digiregistratuur import body, portal
from udr_integration.errors.codes import FAILURES
from udr_integration.xroad import UdrError, mime, replies
from udr_integration.xroad.transport import Response


def multipart(xml, eol="\r\n", headers="Content-Type: text/xml; charset=UTF-8"):
    lines = ["preamble", "--b 1", headers, "", xml, "--b 1", "", "attachment", "--b 1--", ""]
    return http(eol.join(lines), content_type='Multipart/Related; type="text/xml"; boundary="b 1"')


def chunked(xml):
    pieces = b"".join(b"1\r\n%c\r\n" % byte for byte in xml.encode())
    return b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + pieces + b"0\r\n\r\n"


def changed(pattern, replacement):
    def change(xml):
        result, count = re.subn(pattern, replacement, xml)
        assert count
        return http(result)

    return change


DECLARED = '<?xml version="1.0" encoding="UTF-8"?>'
EARLY_HINTS = b"HTTP/1.1 103 Early Hints\r\nContent-Type: text/css; charset=x\r\n\r\n"
LEGITIMATE = {
    "other header order": changed("(<x:id>.*</x:id>)(.*)</s:Header>", r"\2\1</s:Header>"),
    "unknown header": changed("<x:id>", "<x:new>1</x:new><id>2</id><x:id>"),
    "unknown field": changed("<url>", "<expires>5</expires><url>"),
    "empty fault fields": changed("<url>", "<faultCode/><faultString> </faultString><url>"),
    "no echo": changed("<request>.*</request>", ""),
    "no hash": changed("<x:requestHash.*</x:requestHash>", ""),
    "unknown algorithm": changed('algorithmId=".*">', 'algorithmId="new">x'),
    "wrapped hash": changed('(sha512">.{20})', "\\1\n   "),
    "whitespace": changed("(</?(url|x:id|personalCode)>)", "\n \\1\n "),
    "comment": changed("token=", "token=<!-- x -->"),
    "CDATA": changed("<url>(.*)</url>", r"<url><![CDATA[\1]]></url>"),
    "BOM": lambda xml: http(f"\ufeff{DECLARED}{xml}"),
    "blank line first": lambda xml: http(f"\r\n{DECLARED}{xml}"),
    "UTF-16": lambda xml: http(xml.encode("utf-16")),
    "Latin-1": lambda xml: http(f"{xml}<!--õ-->".encode("latin-1"), 200, "text/xml;charset=latin1"),
    "multipart": multipart,
    "multipart with LF and BOM": lambda xml: multipart(f"\ufeff{xml}", "\n"),
    "multipart in base64": lambda xml: multipart(
        codecs.encode(xml.encode(), "base64").decode(), headers="Content-Transfer-Encoding: base64"
    ),
    "multipart in quoted-printable": lambda xml: multipart(
        codecs.encode(xml.encode(), "quopri").decode(),
        headers="Content-Transfer-Encoding: Quoted-Printable",
    ),
    "gzip": lambda xml: http(gzip.compress(xml.encode()), extra="Content-Encoding: gzip\r\n"),
    "deflate": lambda xml: http(zlib.compress(xml.encode()), extra="Content-Encoding: deflate\r\n"),
    "multipart with a space after its encoding": lambda xml: multipart(
        codecs.encode(xml.encode(), "base64").decode(), headers="Content-Transfer-Encoding: base64 "
    ),
    "multipart in Latin-1": lambda xml: multipart(
        codecs.encode(f"{xml}<!--õ-->".encode("latin-1"), "quopri").decode(),
        headers='Content-Type: text/xml;\r\n CHARSET="Latin1"\r\n'
        "Content-Transfer-Encoding: quoted-printable",
    ),
    "multipart with a million lines": lambda xml: multipart(xml + "\n" * 10**6),
    "multipart with an endless Content-Type": lambda xml: multipart(
        xml, headers='Content-Type: text/xml; a="' + ";" * 60000
    ),
    "100 first": lambda xml: b"HTTP/1.1 100 Continue\r\n\r\n" + http(xml),
    "103 first": lambda xml: EARLY_HINTS + http(xml),
    "several 1xx first": lambda xml: (
        b"HTTP/1.1 102 X\r\n\r\nHTTP/1.1 100 X\r\n\r\nHTTP/1.1 199 X\r\n\r\n"
        + EARLY_HINTS
        + chunked(xml)
    ),
    "chunked": chunked,
    "no length": lambda xml: b"HTTP/1.0 200 OK\r\n\r\n" + xml.encode(),
    "exactly 1 MB": lambda xml: http(xml.ljust(2**20)),
}
WRONG = {
    "another id": (changed("<x:id>", "<x:id>0"), "reply_mismatch"),
    "no id": (changed("<x:id>.*</x:id>", ""), "reply_mismatch"),
    "a second id": (changed("</x:id>", "</x:id><x:id>0</x:id>"), "reply_mismatch"),
    "another hash": (changed('sha512">', 'sha512">A'), "reply_mismatch"),
    "another patient": (changed("60001019906", "38001085718"), "reply_mismatch"),
    "no url": (changed("<url>.*</url>", ""), "no_login_url"),
    "empty url": (changed("<url>.*</url>", "<url> </url>"), "no_login_url"),
    "two urls": (changed("</url>", f"</url><url>{URL}2</url>"), "no_login_url"),
    "another service": (changed("legacyLoginPaisResponse", "other"), "no_login_url"),
    "another site": (changed("portal.invalid", "other.invalid"), "untrusted_url"),
    "two bodies": (changed("</s:Body>", "</s:Body><s:Body/>"), "bad_reply"),
    "HTTP 500 without a fault": (lambda xml: http(xml, 500), "bad_reply"),
    "empty": (lambda xml: http(""), "bad_reply"),
    "HTML": (lambda xml: http("<html></html>"), "bad_reply"),
    "a proxy's page": (lambda xml: http(f"<html>{URL}</html>", 502), "gateway_error"),
    "a filter's page": (lambda xml: http("", 403), "gateway_error"),
    "nginx on our certificate": (
        lambda xml: http("<center>No required SSL certificate was sent</center>", 400),
        "client_certificate_refused",
    ),
    "cut XML": (lambda xml: http(xml[:-5]), "bad_reply"),
    "unknown charset": (lambda xml: http(xml, 200, "text/xml; charset=x"), "bad_reply"),
    "DOCTYPE": (lambda xml: http(f"<!DOCTYPE a>{xml}"), "bad_reply"),
    "DOCTYPE in UTF-16": (lambda xml: http(f"<!DOCTYPE a>{xml}".encode("utf-16")), "bad_reply"),
    "entity": (lambda xml: http(f'<!DOCTYPE a [<!ENTITY e "x">]>{xml}'), "bad_reply"),
    "no boundary": (lambda xml: http(xml, 200, "multipart/related"), "bad_reply"),
    "bad base64": (
        lambda xml: multipart("A", headers="Content-Transfer-Encoding: base64"),
        "bad_reply",
    ),
    "endless part headers": (
        lambda xml: multipart(xml, headers="A: b\r\n" * 20000 + "A: b"),
        "bad_reply",
    ),
    "parts nested 5,000 deep": (
        lambda xml: multipart(
            "".join(f"Content-Type: multipart/mixed; boundary={n}\n\n--{n}\n" for n in range(5000))
        ),
        "bad_reply",
    ),
    "malformed parameters": (
        lambda xml: http("", 200, "multipart/related; boundary*=a; boundary*0=b"),
        "bad_reply",
    ),
    "malformed parameters in a part": (
        lambda xml: multipart(xml, headers="Content-Type: text/xml; charset*=a; charset*0=b"),
        "bad_reply",
    ),
    "only a 103": (lambda xml: EARLY_HINTS, "connection_lost"),
    "bad gzip": (lambda xml: http(xml, extra="Content-Encoding: gzip\r\n"), "bad_reply"),
    "a byte over 1 MB": (lambda xml: http(xml.ljust(2**20 + 1)), "bad_reply"),
    "cut short": (lambda xml: http(xml)[:-5], "connection_lost"),
    "not HTTP": (lambda xml: xml.encode(), "connection_lost"),
}


@pytest.mark.parametrize("spelling", LEGITIMATE)
def test_a_legitimate_reply_gives_its_url(server, spelling):
    server.answer = lambda sent: LEGITIMATE[spelling](reply_to(sent))
    assert ask(server.url) == URL


@pytest.mark.parametrize("flaw", WRONG)
def test_a_wrong_reply_is_refused_without_quoting_the_token(server, flaw):
    spoil, code = WRONG[flaw]
    server.answer = lambda sent: spoil(reply_to(sent))
    with pytest.raises(UdrError) as caught:
        ask(server.url)
    assert str(caught.value) == code
    assert "5ecret" not in repr(vars(caught.value))
    assert caught.value.__context__ is None


@pytest.mark.parametrize("encoding", ["8bit", "base64", "quoted-printable", "x-uuencode"])
def test_an_attachment_of_short_lines_takes_little_more_memory_than_its_size(encoding):
    lines = b"begin 644 x\n" * 2 + b"!AA\n" * 100_000
    content = with_attachment("<a/>", lines, f"Content-Transfer-Encoding: {encoding}")
    tracemalloc.start()
    try:
        assert mime.first_attachment(Response(200, "multipart/related; boundary=b", content))
        _current, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(content)


FAULTS = {
    "Server.ServerProxy.AccessDenied": "access_denied",
    "Server.ServerProxy.UnknownService": "unknown_service",
    "Server.ClientProxy.UnknownMember": "unknown_member",
    "Server.ClientProxy.SslAuthenticationFailed": "provider_unreachable",
    "Server.ServerProxy.SslAuthenticationFailed": "provider_failed",
    "Server.ServerProxy.InternalError": "provider_failed",
    "Server.ServerProxy.DatabaseError": "provider_failed",
    "Server.ServerProxy.LoggingFailed.InternalError": "provider_failed",
    "Server.ClientProxy.LoggingFailed.InternalError": "security_server_unwell",
    "Server.ClientProxy.MalformedGlobalConf": "security_server_unwell",
    "Server.ServerProxy.ServiceDisabled": "service_disabled",
    "Server.ClientProxy.MaintenanceMode": "service_disabled",
    "Server.ClientProxy.NetworkError": "provider_unreachable",
    "Server.ClientProxy.UnknownHost": "provider_unreachable",
    "Server.ClientProxy.IOError": "provider_unreachable",
    "Server.ClientProxy.OutdatedGlobalConf": "security_server_unwell",
    "Server.ClientProxy.GlobalConfOutdated": "security_server_unwell",
    "Server.ClientProxy.CannotCreateSignature.Signer.TokenNotActive": "security_server_unwell",
    "Server.ClientProxy.LoggingFailed.TimestamperFailed": "security_server_unwell",
    "Server.ClientProxy.TimestampingFailed": "security_server_unwell",
    "Server.ClientProxy.NoTimestampingProviderFound": "security_server_unwell",
    "Server.ServerProxy.OutdatedGlobalConf": "provider_failed",
    "Server.ServerProxy.ClientProxyVersionNotSupported": "security_server_too_old",
    "Server.ServerProxy.ServiceFailed.NetworkError": "provider_failed",
    "Server.ServerProxy.ServiceFailed.SslAuthenticationFailed": "provider_failed",
    "Client.InvalidSoap": "request_rejected",
    "s:Client": "request_rejected",
    "Server.ClientProxy.SomethingNew": "xroad_fault",
    "s:Server": "provider_failed",
}


@pytest.mark.parametrize("status", [200, 500])
@pytest.mark.parametrize("camel", FAULTS)
def test_a_fault_has_one_code_in_both_spellings(camel, status):
    snake = re.sub("(?<=[a-z])(?=[A-Z])(?!Proxy\\.)", "_", camel).lower()
    for spelling in (camel, snake):
        with pytest.raises(UdrError) as caught:
            replies.read(Response(status, "text/xml", fault(spelling).encode()), "1", b"")
        error = caught.value
        assert error.code == FAULTS[camel]
        assert error.fault_code == spelling
        assert error.detail == "text"
        assert error.fault_id == "f-1"


@pytest.mark.parametrize(
    ("code", "text", "expected"),
    [
        (
            "Server.ClientProxy",
            "Client (SUBSYSTEM:a) has no IS certificates",
            "client_certificate_refused",
        ),
        (
            "Server.ClientProxy",
            "Security server has no valid authentication certificate",
            "security_server_unwell",
        ),
        ("Server.ServerProxy.ServiceFailed", "Client (a)", "provider_failed"),
    ],
)
def test_a_tls_faults_text_tells_whose_it_is(server, code, text, expected):
    server.answer = lambda sent: http(fault(f"{code}.SslAuthenticationFailed", text))
    with pytest.raises(UdrError, match=expected):
        ask(server.url)


def test_a_token_quoted_in_a_fault_is_removed(server):
    server.answer = lambda sent: http(fault("s:Server", f"cannot return {URL} to you"))
    with pytest.raises(UdrError) as caught:
        ask(server.url)
    assert caught.value.detail.endswith("?token=[removed] to you")


SENT = b"<x:id>1</x:id>"
GOOD = reply_to(SENT).encode()
edits = st.builds(
    lambda at, cut, new: GOOD[:at] + new + GOOD[at + cut :],
    st.integers(0, len(GOOD)),
    st.integers(0, 30),
    st.binary(max_size=8) | st.sampled_from([b"&e;", b"<a/>", b"@", b"\\", b"&#10;", b"<?p?>"]),
)
content_types = st.sampled_from(["text/xml", "multipart/related; boundary=b"]) | st.text().map(
    "text/xml; charset={}".format
)


@given(st.binary() | edits, content_types, st.sampled_from([200, 200, 302, 500]), st.booleans())
def test_any_bytes_give_a_trusted_url_or_one_of_our_errors(raw, content_type, status, as_part):
    raw = b"--b\r\n\r\n" + raw + b"\r\n--b--" if as_part else raw
    try:
        reply = replies.read(Response(status, content_type, raw), "1", SENT)
        result = portal.trusted_url(body.login_url(reply, PATIENT), [PORTAL])
    except UdrError as error:
        result = error.code
    assert result in FAILURES or re.match(r"(?i)https://portal\.invalid[/?#]", result)


@pytest.mark.parametrize(
    ("said", "kept"),
    [
        ("bad token 5ecret70ken", "bad token [removed]"),
        ("&lt;token>abc&lt;/token>", "<token>[removed]</token>"),
        ("Token creation failed", "Token creation failed"),
    ],
)
def test_a_token_is_removed_from_a_fault_however_it_is_quoted(server, said, kept):
    server.answer = lambda sent: http(fault("Server", said))
    with pytest.raises(UdrError) as caught:
        ask(server.url)
    assert caught.value.detail == kept
