"""Tests that read X-Road's published sample messages as replies."""

import re

import pytest
from lxml import etree

from tests.support.servers import client_for, http
from udr_integration.xroad import UdrError, replies
from udr_integration.xroad.metaservices import allowed_methods, get_wsdl
from udr_integration.xroad.transport import Response
from udr_integration.xroad.wsdl.comparison import compare
from udr_integration.xroad.wsdl.problems import Sample

# Each value is the name of the body's first element, or the error. Only one reply comes with its
# request, so the SHA-512 request hash in any other reply is expected not to match.
EXPECTED = {
    "allowedMethods_response.xml": "allowedMethodsResponse",
    "fault_nontechnical.xml": "provider_failed test_failed",
    "fault_provider_custom.xml": "provider_failed foo:FOOCODE",
    "fault_provider_prefixed.xml": "provider_failed soap:Server",
    "fault_security_server.xml": "provider_failed Server.ClientProxy.ServiceFailed.MissingBody",
    "getWsdl_response.multipart": "reply_mismatch requestHash",
    "hash_pair_request.xml": "helloService",
    "hash_pair_response.xml": "helloServiceResponse",
    "listClients_response.xml": "bad_reply not SOAP (HTTP 200)",
    "multipart_bom_nested.multipart": "testResponse",
    "multipart_soap_only.multipart": "testResponse",
    "response_playground.xml": "reply_mismatch requestHash",
}


@pytest.fixture
def samples(shared):
    return shared / "conformance" / "x-road"


def read(path, sent):
    raw, content_type = path.read_bytes(), "text/xml"
    if path.suffix == ".multipart":
        content_type = f"multipart/related; boundary={raw.split()[0][2:].decode()}"
    message_id = re.search(rb":id>([^<]+)</", raw)
    try:
        body = replies.read(
            Response(200, content_type, raw), message_id[1].decode() if message_id else "", sent
        )
    except UdrError as error:
        return f"{error.code} {error.fault_code or error.detail}"
    return etree.QName(body[0]).localname


def test_every_sample_is_read_as_expected(samples):
    sent = (samples / "hash_pair_request.xml").read_bytes()
    paths = [*samples.glob("*.xml"), *samples.glob("*.multipart")]
    assert {path.name: read(path, sent) for path in paths} == EXPECTED


def test_a_real_hash_does_not_fit_a_request_one_byte_longer(samples):
    sent = (samples / "hash_pair_request.xml").read_bytes() + b" "
    assert read(samples / "hash_pair_response.xml", sent) == "reply_mismatch requestHash"


def test_the_sample_listing_gives_its_service(samples, server):
    raw = (samples / "allowedMethods_response.xml").read_bytes()
    server.answer = lambda sent: http(
        raw.replace(b"ID-1234567890", re.search(rb":id>([^<]+)<", sent)[1])
    )
    client = client_for(server.url)
    found = allowed_methods(client.server, client.subsystem, client.called_service.provider)
    assert found == {("testService", "v1")}


def test_the_sample_reply_to_get_wsdl_gives_a_wsdl_that_can_be_compared(samples, server):
    raw = (samples / "getWsdl_response.multipart").read_bytes()
    raw = re.sub(rb"<xroad:requestHash.*</xroad:requestHash>", b"", raw)
    content_type = "multipart/related; boundary=xroadZTLLyIMMYnAYliBumWCqHJYAhutxNf"
    server.answer = lambda sent: http(
        re.sub(rb":id>[^<]+</", re.search(rb":id>[^<]+</", sent)[0], raw), 200, content_type
    )
    client = client_for(server.url)
    wsdl = get_wsdl(client.server, client.subsystem, client.called_service)
    request = Sample("input", '<getRandom xmlns="http://test.x-road.fi/producer"/>')
    assert compare(wsdl.content, wsdl.charset, "getRandom", [request]) == [[]]
