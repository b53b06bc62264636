"""Turning X-Road's dotted fault codes into a few stable ones."""

import re

from lxml import etree

from .exceptions import UdrError
from .namespaces import SOAP
from .parsing import text_at

# Segments in lower case and without underscores, which makes both spellings the same.
_SEGMENTS = {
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
_UNWELL = {
    "outdatedglobalconf",
    "globalconfoutdated",
    "malformedglobalconf",
    "loggingfailed",
    "cannotcreatesignature",
    "timestamperfailed",
    "timestampingfailed",
    "notimestampingproviderfound",
}
# What follows the word and a sign, or the word alone if it is long and holds a digit.
_TOKEN = re.compile(
    r"""(token["']?(?:\s*(?:[=:>]|%3D)\s*|\s+(?=\S{8})(?=\S{0,64}\d))["']?)[^\s&"'<]+""",
    re.IGNORECASE,
)


def find(body: etree._Element) -> UdrError | None:
    """The fault in a SOAP body: a SOAP fault, or a provider's own inside a normal reply."""
    if (fault := body.find(f"{{{SOAP}}}Fault")) is not None:
        code, text = text_at(fault, "{*}faultcode"), text_at(fault, "{*}faultstring")
        return _error(_classify(code, text), code, text, text_at(fault, "{*}detail/{*}faultDetail"))
    code, text = text_at(body, ".//{*}faultCode"), text_at(body, ".//{*}faultString")
    return _error("provider_failed", code, text, "") if code or text else None


def is_way_blocked(fault_code: str, text: str) -> bool:
    """A security server got no answer from what is behind it, or only a proxy's 502 to 504."""
    segments = _segments(fault_code)
    if "httperror" in segments:
        return bool(re.search(r"error 50[234]\b", text))
    causes = {_SEGMENTS.get(each) for each in segments}
    return "servicefailed" in segments and ("provider_unreachable" in causes or "timed out" in text)


def is_own(fault_code: str) -> bool:
    """A fault of the provider's security server itself, not one that it passed on."""
    segments = _segments(fault_code)
    return "serverproxy" in segments and "servicefailed" not in segments


def is_bare_rejection(fault_code: str) -> bool:
    """The provider's back end said no, perhaps to a value and not to the request's form."""
    return _segments(fault_code) == ["client"]


def _segments(fault_code: str) -> list[str]:
    return fault_code.rpartition(":")[2].lower().replace("_", "").split(".")


def _classify(fault_code: str, text: str) -> str:
    segments = _segments(fault_code)
    is_providers = "serverproxy" in segments
    for segment in segments:  # From the left, so ServiceFailed outranks what follows it.
        if segment == "sslauthenticationfailed":
            return _classify_tls(text, is_providers)
        if segment in _UNWELL:
            return "provider_failed" if is_providers else "security_server_unwell"
        if segment in _SEGMENTS:
            return _SEGMENTS[segment]
    if segments[0] == "client":
        return "request_rejected"
    return "xroad_fault" if "clientproxy" in segments and not is_providers else "provider_failed"


def _classify_tls(text: str, is_providers: bool) -> str:
    """One code stands for three connections. Only the text tells which."""
    if text.startswith("Client ("):
        return "client_certificate_refused"
    if is_providers:
        return "provider_failed"
    is_unwell = re.search("no valid authentication cert", text, re.IGNORECASE)
    return "security_server_unwell" if is_unwell else "provider_unreachable"


def _error(code: str, *quoted: str) -> UdrError:
    # A fault may quote the reply that it replaces, and what we keep of it is stored.
    fault_code, text, fault_id = (_TOKEN.sub(r"\1[removed]", each) for each in quoted)
    return UdrError(code, text, fault_code=fault_code, fault_id=fault_id)
