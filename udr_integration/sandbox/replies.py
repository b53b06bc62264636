"""The sandbox's SOAP replies, including the deliberately wrong ones that simulate failures."""

import base64
import copy
import gzip
import hashlib
import uuid
from pathlib import Path

from lxml import etree

from .answer import Answer
from .messages import DR, IDENTIFIERS, SOAP, XROAD, Message

_XML = "text/xml; charset=UTF-8"
_WSDL = Path(__file__).with_name("service.wsdl")
_NOWHERE = "https://portal.invalid/externaltokenlogin?token=sandbox"
# Each of these failures overwrites the text of one element in an otherwise correct reply.
_WRONG_TEXT = {
    "wrong_id": (f".//{XROAD}id", "another-request"),
    "wrong_hash": (f".//{XROAD}requestHash", base64.b64encode(bytes(64)).decode()),
    "wrong_patient": (".//personalCode", "10001010002"),
    "no_url": (".//url", ""),
    "foreign_url": (".//url", _NOWHERE),
}


def fault(code: str, text: str) -> Answer:
    """Return a SOAP fault with HTTP status 200, the status that a real security server uses."""
    envelope = _envelope()
    body = _add(envelope, f"{SOAP}Body")
    element = _add(body, f"{SOAP}Fault")
    _add(element, "faultcode", code)
    _add(element, "faultstring", f"{text} (sandbox)")
    _add(element, "faultactor")
    _add(_add(element, "detail"), "faultDetail", str(uuid.uuid4()))
    return Answer(etree.tostring(envelope, encoding="UTF-8"), content_type=_XML)


def reply(message: Message, raw: bytes, url: str, failure: str | None) -> Answer:
    envelope = _envelope()
    envelope.append(_echoed_header(message, raw))
    body = _add(envelope, f"{SOAP}Body")
    asks_for_wsdl = message.content.tag == f"{XROAD}getWsdl"
    if message.login:
        response = _add(body, f"{DR}legacyLoginPaisResponse")
        _add(response, "request").extend(copy.deepcopy(list(message.content)))
        _add(_add(response, "response"), "url", url)
    elif asks_for_wsdl:
        _add(body, f"{XROAD}getWsdlResponse").extend(copy.deepcopy(list(message.content)))
    else:
        _list_the_service(message, _add(body, f"{XROAD}allowedMethodsResponse"))
    _spoil(envelope, failure)
    xml = etree.tostring(envelope, encoding="UTF-8")
    if broken := _broken_answer(xml, failure):
        return broken
    if asks_for_wsdl:
        return _multipart(xml, _WSDL.read_bytes())
    return Answer(xml, content_type=_XML)


def _multipart(*documents: bytes) -> Answer:
    boundary = f"sandbox{uuid.uuid4().hex}"
    body = b""
    for document in documents:
        body += f"--{boundary}\r\nContent-Type: {_XML}\r\n\r\n".encode() + document + b"\r\n"
    body += f"--{boundary}--\r\n".encode()
    return Answer(body, content_type=f'multipart/related; type="text/xml"; boundary={boundary}')


def _echoed_header(message: Message, raw: bytes) -> etree._Element:
    header = copy.deepcopy(message.header)
    digest = base64.b64encode(hashlib.sha512(raw).digest()).decode()
    algorithm = "http://www.w3.org/2001/04/xmlenc#sha512"
    _add(header, f"{XROAD}requestHash", digest).set("algorithmId", algorithm)
    return header


def _list_the_service(message: Message, listing: etree._Element) -> None:
    service = copy.deepcopy(message.header.findall(f"{XROAD}service")[0])
    service[-1].text = "legacyLoginPais"
    _add(service, f"{IDENTIFIERS}serviceVersion", "v1")
    listing.append(service)


def _spoil(envelope: etree._Element, failure: str | None) -> None:
    if failure in _WRONG_TEXT:
        path, text = _WRONG_TEXT[failure]
        for element in envelope.iterfind(path):
            element.text = text
    elif failure == "fault_in_reply":
        (response,) = envelope.findall(f"{SOAP}Body/*")
        holder = _add(response, "fault")
        _add(holder, "faultCode", "sandbox_failure")
        _add(holder, "faultString", "Sandbox: this failure is simulated")


def _broken_answer(xml: bytes, failure: str | None) -> Answer | None:
    """Return a broken HTTP response, such as a redirect, that simulates `failure`.

    Return None if `failure` is None or is simulated in another way, such as by a SOAP fault.
    """
    match failure:
        case "redirect":
            return Answer(status=307, headers={"Location": _NOWHERE})
        case "not_soap":
            return Answer(b"<html><body>Sandbox: not SOAP</body></html>")
        case "gateway_error":
            return Answer(b"<html><body>Sandbox: 502 Bad Gateway</body></html>", 502)
        case "doctype":
            return Answer(b"<!DOCTYPE Envelope>" + xml, content_type=_XML)
        case "too_large":
            return Answer(xml + b" " * 2**21, content_type=_XML)
        case "too_large_compressed":
            packed = gzip.compress(xml + b" " * 2**21)
            return Answer(packed, content_type=_XML, headers={"Content-Encoding": "gzip"})
    return None


def _envelope() -> etree._Element:
    return etree.Element(f"{SOAP}Envelope", nsmap={"SOAP-ENV": SOAP.strip("{}")})


def _add(parent: etree._Element, tag: str, text: str | None = None) -> etree._Element:
    child = etree.SubElement(parent, tag)
    child.text = text
    return child
