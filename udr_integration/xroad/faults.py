"""Turning X-Road's dotted fault codes into a few stable ones."""

import re

from lxml import etree

from .exceptions import UdrError
from .soap import SOAP, text_at

# Segments in lower case and without underscores, which makes both spellings the same.
_CODE_BY_SEGMENT = {
    "accessdenied": "access_denied",
    "unknownservice": "unknown_service",
    "unknownmember": "unknown_member",
    "servicedisabled": "service_disabled",
    "maintenancemode": "service_disabled",
    "networkerror": "provider_unreachable",
    "unknownhost": "provider_unreachable",
    "ioerror": "provider_unreachable",
    "clientproxyversionnotsupported": "security_server_too_old",
    "servicefailed": "provider_failed",
}
# A security server cannot work: its configuration, log, signing or timestamping has failed.
_SERVER_BROKEN = {
    "outdatedglobalconf",
    "globalconfoutdated",
    "malformedglobalconf",
    "loggingfailed",
    "cannotcreatesignature",
    "timestamperfailed",
    "timestampingfailed",
    "notimestampingproviderfound",
}
_TOKEN = re.compile(
    r"""
    (                                           # Kept: the word, and what leads to its value.
        token ["']?
        (?: \s* (?:[=:>]|%3D) \s*               # A sign, as in a URL, JSON or XML;
          | \s+ (?=\S{8}) (?=\S{0,64}\d)        # or a blank, before a long word with a digit.
        )
        ["']?
    )
    [^\s&"'<]+                                  # Removed: the value.
    """,
    re.IGNORECASE | re.VERBOSE,
)


def find(body: etree._Element) -> UdrError | None:
    """The fault in a SOAP body: a SOAP fault, or a provider's own inside a normal reply."""
    fault = body.find(f"{{{SOAP}}}Fault")
    if fault is not None:
        fault_code = text_at(fault, "{*}faultcode")
        text = text_at(fault, "{*}faultstring")
        fault_id = text_at(fault, "{*}detail/{*}faultDetail")
        return _error(_classify(fault_code, text), fault_code, text, fault_id)

    fault_code = text_at(body, ".//{*}faultCode")
    text = text_at(body, ".//{*}faultString")
    if fault_code or text:
        return _error("provider_failed", fault_code, text)
    return None


def is_way_blocked(fault_code: str, text: str) -> bool:
    """A security server got no answer from what is behind it, or only a proxy's 502 to 504."""
    segments = _segments(fault_code)
    if "httperror" in segments:
        return bool(re.search(r"error 50[234]\b", text))
    if "servicefailed" not in segments:
        return False
    causes = {_CODE_BY_SEGMENT.get(segment) for segment in segments}
    return "provider_unreachable" in causes or "timed out" in text


def is_from_providers_server(fault_code: str) -> bool:
    """A fault of the provider's security server itself, not one that it passed on."""
    segments = _segments(fault_code)
    return "serverproxy" in segments and "servicefailed" not in segments


def is_bare_rejection(fault_code: str) -> bool:
    """The provider's back end said no, perhaps to a value and not to the request's form."""
    return _segments(fault_code) == ["client"]


def _segments(fault_code: str) -> list[str]:
    without_prefix = fault_code.split(":")[-1]
    return without_prefix.lower().replace("_", "").split(".")


def _classify(fault_code: str, text: str) -> str:
    segments = _segments(fault_code)
    # ServerProxy is the provider's security server, and ClientProxy is ours.
    is_from_provider = "serverproxy" in segments
    for segment in segments:  # From the left, so ServiceFailed outranks what follows it.
        if segment == "sslauthenticationfailed":
            return _classify_tls(text, is_from_provider)
        if segment in _SERVER_BROKEN:
            return "provider_failed" if is_from_provider else "security_server_unwell"
        if segment in _CODE_BY_SEGMENT:
            return _CODE_BY_SEGMENT[segment]
    if segments[0] == "client":
        return "request_rejected"
    if "clientproxy" in segments and not is_from_provider:
        return "xroad_fault"
    return "provider_failed"


def _classify_tls(text: str, is_from_provider: bool) -> str:
    """One code stands for three connections. Only the text tells which."""
    if text.startswith("Client ("):
        return "client_certificate_refused"
    if is_from_provider:
        return "provider_failed"
    if "no valid authentication cert" in text.lower():
        return "security_server_unwell"
    return "provider_unreachable"


def _error(code: str, fault_code: str, text: str, fault_id: str = "") -> UdrError:
    return UdrError(
        code,
        _without_token(text),
        fault_code=_without_token(fault_code),
        fault_id=_without_token(fault_id),
    )


def _without_token(text: str) -> str:
    """A fault may quote the reply that it replaces, and what we keep of it is stored."""
    return _TOKEN.sub(r"\1[removed]", text)
