"""From the bytes of a reply to its SOAP envelope."""

import codecs
import re
from email.parser import BytesHeaderParser

from lxml import etree

from .exceptions import UdrError
from .namespaces import SOAP
from .transport import Response

_BOMS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def parse_envelope(response: Response) -> etree._Element:
    content_type, body = response.content_type, response.body
    if content_type.strip().lower().startswith("multipart/"):
        content_type, body = _first_part(body, _parameter(content_type, "boundary"))
    root = _parse(body, _parameter(content_type, "charset"))
    if root is None or root.tag != f"{{{SOAP}}}Envelope":
        raise _not_soap(response)
    if root.getroottree().docinfo.internalDTD is not None:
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


def _parse(xml: bytes, charset: str) -> etree._Element | None:
    # A byte-order mark outranks the header's charset, which outranks the declaration (RFC 7303).
    if xml.startswith(codecs.BOM_UTF8):
        xml, charset = xml.removeprefix(codecs.BOM_UTF8), "utf-8"
    try:
        parser = etree.XMLParser(
            encoding=None if xml.startswith(_BOMS) else charset or None,
            resolve_entities=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
        )
        return etree.fromstring(xml.lstrip(), parser)
    except (etree.LxmlError, LookupError, ValueError):
        return None


def _first_part(body: bytes, boundary: str) -> tuple[str, bytes]:
    # Only the SOAP part is parsed: attachments can nest deeper than a MIME parser can recurse.
    delimiter = b"\n--" + boundary.encode("latin-1", "replace")
    parts = (b"\n" + body.removeprefix(codecs.BOM_UTF8)).split(delimiter, 2)
    if not boundary or len(parts) < 3:
        raise UdrError("bad_reply", "damaged multipart")
    part = BytesHeaderParser().parsebytes(parts[1].partition(b"\n")[2].removesuffix(b"\r"))
    payload = part.get_payload(decode=True)
    return str(part.get("Content-Type", "")), payload if isinstance(payload, bytes) else b""


def _parameter(content_type: str, name: str) -> str:
    found = re.search(rf';\s*{name}\s*=\s*(?:"([^"]*)"|([^;\s]*))', content_type, re.IGNORECASE)
    return (found[1] or found[2] or "") if found else ""
