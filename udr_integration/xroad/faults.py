"""Maps X-Road's dotted fault codes to the app's error codes."""

import re

from lxml import etree

from .exceptions import UdrError
from .soap import SOAP, text_at

# X-Road spells a segment as AccessDenied or access_denied. These keys are in lower case and have no
# underscores, so that they match both spellings.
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
# These segments mean that a security server's configuration, log, signing or timestamping failed.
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
    (                                           # Keep the word and the separator after it.
        token ["']?
        (?: \s* (?:[=:>]|%3D) \s*               # The separator is a sign, as in a URL or JSON,
          | \s+ (?=\S{8}) (?=\S{0,64}\d)        # or a space before a long word with a digit.
        )
        ["']?
    )
    [^\s&"'<]+                                  # Remove the value.
    """,
    re.IGNORECASE | re.VERBOSE,
)


def find(body: etree._Element) -> UdrError | None:
    """Return a `UdrError` for the fault in a SOAP body, or None if there is no fault.

    A fault is either a standard SOAP `Fault` element, or a `faultCode` or `faultString` element
    that the service put inside a normal reply.
    """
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
    """Return whether the fault says that a security server could not forward the request.

    Either the next server on the route was unreachable, or a proxy in front of that server answered
    with HTTP 502, 503 or 504.
    """
    segments = _segments(fault_code)
    if "httperror" in segments:
        return bool(re.search(r"error 50[234]\b", text))
    if "servicefailed" not in segments:
        return False
    causes = {_CODE_BY_SEGMENT.get(segment) for segment in segments}
    return "provider_unreachable" in causes or "timed out" in text


def is_from_providers_server(fault_code: str) -> bool:
    """Return whether the provider's security server itself caused the fault.

    Return False if that server only reported a failure of the service behind it.
    """
    segments = _segments(fault_code)
    return "serverproxy" in segments and "servicefailed" not in segments


def is_bare_rejection(fault_code: str) -> bool:
    """Return whether the fault code is exactly `Client`, with no further segments.

    The service may send this code when it rejects a value in the request, even though the request's
    format is correct.
    """
    return _segments(fault_code) == ["client"]


def _segments(fault_code: str) -> list[str]:
    without_prefix = fault_code.split(":")[-1]
    return without_prefix.lower().replace("_", "").split(".")


def _classify(fault_code: str, text: str) -> str:
    segments = _segments(fault_code)
    # ServerProxy is the provider's security server, and ClientProxy is the clinic's.
    is_from_provider = "serverproxy" in segments
    for segment in segments:  # The first match wins, so ServiceFailed overrides later segments.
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
    """Return the app's error code for an SslAuthenticationFailed fault.

    A call uses three TLS connections: from the app to its security server, from there to the
    provider's security server, and from there to the service. X-Road reports the same fault for all
    three, so this function uses the fault's text and origin to tell which connection failed.
    """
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
    """Remove any login token from a fault's text.

    The text is stored in the audit log, and it may quote a reply that contained a token.
    """
    return _TOKEN.sub(r"\1[removed]", text)
