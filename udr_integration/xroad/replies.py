"""Checks that a reply is a success, and that it answers the request that was sent."""

import base64
import hashlib

from lxml import etree

from . import faults
from .exceptions import UdrError
from .soap import SOAP, XROAD, parse_envelope, texts_at
from .transport import Response

_SHA512 = "http://www.w3.org/2001/04/xmlenc#sha512"
_ALGORITHMS = {
    _SHA512: "sha512",
    "http://www.w3.org/2001/04/xmldsig-more#sha384": "sha384",
    "http://www.w3.org/2001/04/xmlenc#sha256": "sha256",
}


def read(response: Response, message_id: str, sent: bytes) -> etree._Element:
    """Return the SOAP body of a reply.

    `sent` is the request that the app sent. Raise `UdrError` if the reply reports a failure, or is
    not the answer to that request.
    """
    try:
        envelope = parse_envelope(response)
        body = _body(envelope)
    except UdrError:
        if 300 <= response.status < 400:
            raise UdrError("bad_reply", f"a redirect (HTTP {response.status})") from None
        raise
    fault = faults.find(body)
    if fault:
        raise fault
    if response.status != 200:
        raise UdrError("bad_reply", f"HTTP {response.status} without a fault")
    _require_our_id(envelope, message_id)
    _require_our_hash(envelope, sent)
    return body


def _body(envelope: etree._Element) -> etree._Element:
    bodies = envelope.findall(f"{{{SOAP}}}Body")
    if len(bodies) != 1:
        raise UdrError("bad_reply", "not exactly one SOAP body")
    return bodies[0]


def _require_our_id(envelope: etree._Element, message_id: str) -> None:
    if texts_at(envelope, f"{{{SOAP}}}Header/{{{XROAD}}}id") != {message_id}:
        raise UdrError("reply_mismatch", "id")


def _require_our_hash(envelope: etree._Element, sent: bytes) -> None:
    for element in envelope.iterfind(f"{{{SOAP}}}Header/{{{XROAD}}}requestHash"):
        algorithm = _ALGORITHMS.get(element.get("algorithmId", _SHA512).strip())
        claimed = "".join((element.text or "").split())
        if algorithm and claimed and claimed != _digest(algorithm, sent):
            raise UdrError("reply_mismatch", "requestHash")


def _digest(algorithm: str, data: bytes) -> str:
    return base64.b64encode(hashlib.new(algorithm, data).digest()).decode()
