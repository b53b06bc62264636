"""Checks that a login URL leads to a trusted portal before a browser is sent there."""

import re
import string
from collections.abc import Iterable
from urllib.parse import quote

from udr_integration.xroad.exceptions import InvalidValue, Reason, UdrError
from udr_integration.xroad.values import trimmed

from .codes import CodeReason

_TEST_INSTANCES = {"ee-dev", "ee-test"}
TEST_PORTALS = ("https://dr.test.digilugu.ee", "https://dr.arendus.digilugu.ee")
_MAX_URL = 8000
# This pattern is stricter than a browser's parser on purpose. It allows no user name, backslash,
# escape or non-ASCII letter before the path, so a browser cannot see another host in the URL.
_ORIGIN = re.compile(
    r"""
    (?P<scheme> https? ) ://
    (?P<host> [a-z0-9.-]+ | \[ [0-9a-f:]+ \] )
    (?: : (?P<port> [0-9]{1,5} ) )?
    (?= [/?\#] | \Z )
    """,
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_EMPTY_TOKEN = re.compile(r"[?&]token=?([&#]|\Z)")
_LOOPBACK = re.compile(r"http://(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?")


def trusted_origins(typed: Iterable[str], instance: str) -> tuple[str, ...]:
    lines = [trimmed(line) for line in typed]
    origins = tuple(_configured_origin(line) for line in lines if line)
    if not origins and instance not in _TEST_INSTANCES:
        raise InvalidValue("portal_origins", Reason.MISSING)
    return origins or TEST_PORTALS


def trusted_url(url: str, origins: Iterable[str]) -> str:
    """Check that a login URL has a token and one of the trusted `origins`, and return it.

    Raise `UdrError` if the URL fails the check.
    """
    origin, rest = _split(url)
    if not origin or not url.isprintable() or " " in url or "\\" in url:
        raise UdrError("untrusted_url", "not a plain http or https address")
    if origin not in origins:
        raise UdrError("untrusted_url", origin)
    if len(url) > _MAX_URL or _lacks_token(rest):
        raise UdrError("no_login_url", "the address is too long or carries no token")
    return quote(url, safe=string.punctuation)  # This escapes only non-ASCII letters.


def _lacks_token(after_origin: str) -> bool:
    is_bare_page = after_origin.strip("/?#") in {"", "externaltokenlogin"}
    return is_bare_page or bool(_EMPTY_TOKEN.search(after_origin))


def _configured_origin(line: str) -> str:
    origin, rest = _split(line)
    if not origin or rest not in {"", "/"}:
        raise InvalidValue("portal_origins", CodeReason.NOT_AN_ORIGIN)
    if origin.startswith("http:") and not _LOOPBACK.fullmatch(origin):
        raise InvalidValue("portal_origins", CodeReason.NOT_AN_ORIGIN)
    return origin


def _split(url: str) -> tuple[str, str]:
    """Return a URL's normalized origin and the rest of the URL.

    If the URL has no valid origin, the first value is an empty string.
    """
    found = _ORIGIN.match(url)
    if not found:
        return "", url
    scheme = found["scheme"].lower()
    default_port = 443 if scheme == "https" else 80
    port = int(found["port"] or default_port)
    if port > 65535:
        return "", url
    origin = f"{scheme}://{found['host'].lower()}"
    if port != default_port:
        origin += f":{port}"
    return origin, url[found.end() :]
