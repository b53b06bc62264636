"""Where a browser may be sent."""

import re
import string
from collections.abc import Iterable
from urllib.parse import quote

from ..xroad.exceptions import InvalidValue, Reason, UdrError
from ..xroad.values import trimmed
from .exceptions import CodeReason

_TEST_INSTANCES = {"ee-dev", "ee-test"}
_TEST_PORTALS = ("https://dr.test.digilugu.ee", "https://dr.arendus.digilugu.ee")
_MAX_URL = 8000
# Narrower than any browser's parser on purpose. No user name, backslash, escape or non-ASCII
# letter can stand before the path, so a browser cannot read another host than we do.
_ORIGIN = re.compile(
    r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?(?=[/?#]|\Z)",
    re.IGNORECASE | re.ASCII,
)
_WITHOUT_TOKEN = re.compile(r"\A[/?#]*(externaltokenlogin[/?#]*)?\Z|[?&]token=?([&#]|\Z)")
_LOOPBACK = re.compile(r"http://(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?")


def trusted_origins(typed: Iterable[str], instance: str) -> tuple[str, ...]:
    origins = tuple(_configured_origin(line) for line in map(trimmed, typed) if line)
    if not origins and instance not in _TEST_INSTANCES:
        raise InvalidValue("portal_origins", Reason.MISSING)
    return origins or _TEST_PORTALS


def trusted_url(url: str, origins: Iterable[str]) -> str:
    """`url`, if it is a login address on one of `origins`."""
    origin, rest = _split(url)
    if not origin or not url.isprintable() or " " in url or "\\" in url:
        raise UdrError("untrusted_url", "not a plain http or https address")
    if origin not in origins:
        raise UdrError("untrusted_url", origin)
    if len(url) > _MAX_URL or _WITHOUT_TOKEN.search(rest):
        raise UdrError("no_login_url", "the address is too long or carries no token")
    return quote(url, safe=string.punctuation)  # Changes only letters outside ASCII.


def _configured_origin(line: str) -> str:
    origin, rest = _split(line)
    if not origin or rest not in {"", "/"}:
        raise InvalidValue("portal_origins", CodeReason.NOT_AN_ORIGIN)
    if origin.startswith("http:") and not _LOOPBACK.fullmatch(origin):
        raise InvalidValue("portal_origins", CodeReason.NOT_AN_ORIGIN)
    return origin


def _split(url: str) -> tuple[str, str]:
    """The origin in its one spelling, or nothing; and what follows it."""
    found = _ORIGIN.match(url)
    if not found or int(found[3] or 0) > 65535:
        return "", url
    scheme, host = found[1].lower(), found[2].lower()
    default = 443 if scheme == "https" else 80
    port = int(found[3] or default)
    return f"{scheme}://{host}" + ("" if port == default else f":{port}"), url[found.end() :]
