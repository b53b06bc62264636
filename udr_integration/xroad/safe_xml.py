"""Parses untrusted XML without resolving entities or fetching anything."""

import codecs

from lxml import etree


def parse(xml: bytes, charset: str = "") -> etree._Element | None:
    """Return the root element, or None if the XML is not well-formed.

    `charset` is the charset from the Content-Type header.
    """
    # A byte-order mark overrides the header, which overrides the XML declaration (RFC 7303).
    if xml.startswith(codecs.BOM_UTF8):
        xml = xml.removeprefix(codecs.BOM_UTF8)
        charset = "utf-8"
    elif xml.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        charset = ""
    try:
        parser = etree.XMLParser(
            encoding=charset or None,
            resolve_entities=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
        )
        return etree.fromstring(xml.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        if error.code == etree.ErrorTypes.ERR_NO_MEMORY:  # type: ignore[attr-defined]
            raise MemoryError from None
        return None
    except (etree.LxmlError, LookupError, ValueError):
        return None


def has_doctype(root: etree._Element) -> bool:
    return root.getroottree().docinfo.internalDTD is not None
