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
    "sslauthenticationfailed": "client_certificate_refused",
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
        return _error(_classify(code), code, text, text_at(fault, "{*}detail/{*}faultDetail"))
    code, text = text_at(body, ".//{*}faultCode"), text_at(body, ".//{*}faultString")
    return _error("provider_failed", code, text, "") if code or text else None


def _classify(fault_code: str) -> str:
    segments = fault_code.rpartition(":")[2].lower().replace("_", "").split(".")
    for segment in segments:  # From the left, so ServiceFailed outranks what follows it.
        if segment in _UNWELL:
            return "provider_failed" if "serverproxy" in segments else "security_server_unwell"
        if segment in _SEGMENTS:
            return _SEGMENTS[segment]
    if segments[0] == "client":
        return "request_rejected"
    return "xroad_fault" if {"clientproxy", "serverproxy"} & set(segments) else "provider_failed"


def _error(code: str, *quoted: str) -> UdrError:
    # A fault may quote the reply that it replaces, and what we keep of it is stored.
    fault_code, text, fault_id = (_TOKEN.sub(r"\1[removed]", each) for each in quoted)
    return UdrError(code, text, fault_code=fault_code, fault_id=fault_id)
