"""From the bytes of a reply to its SOAP envelope."""

from lxml import etree

from . import mime, safe_xml
from .exceptions import ReplyTooLarge, UdrError
from .namespaces import SOAP
from .transport import MAX_REPLY_BYTES, Response


def parse_envelope(response: Response) -> etree._Element:
    part = mime.soap_part(response)
    if len(part.content) > MAX_REPLY_BYTES:  # Only an attachment may be larger.
        raise ReplyTooLarge(MAX_REPLY_BYTES)
    root = safe_xml.parse(part.content, part.charset)
    if root is None or root.tag != f"{{{SOAP}}}Envelope":
        raise _not_soap(response)
    if safe_xml.has_doctype(root):
        raise UdrError("bad_reply", "has a DOCTYPE")
    return root


def text_at(parent: etree._Element, path: str) -> str:
    """The trimmed text of the first element at `path`, or nothing."""
    return (parent.findtext(path) or "").strip()


def texts_at(parent: etree._Element, path: str) -> set[str]:
    """Every non-empty text at `path`, so that a repeated element cannot hide behind the first."""
    return {(element.text or "").strip() for element in parent.iterfind(path)} - {""}


def _not_soap(response: Response) -> UdrError:
    """A security server answers in SOAP even when it fails, so an error page is a proxy's."""
    status = response.status
    if status < 400:
        return UdrError("bad_reply", f"not SOAP (HTTP {status})")
    # nginx says so in words with a 400, or with numbers of its own.
    is_about_us = status in {400, 401, 403} and b"certificate" in response.body.lower()
    if is_about_us or status in {495, 496}:
        return UdrError("client_certificate_refused", f"by a proxy (HTTP {status})")
    return UdrError("gateway_error", f"HTTP {status}")
