"""The settings for reaching one security server."""

import re
from dataclasses import KW_ONLY, dataclass, field
from urllib.parse import urlsplit

from .exceptions import InvalidValue, Reason
from .values import set_fields, text, trimmed

MAX_TIMEOUT = 120
# This pattern also matches an IPv4 address.
_HOST_NAME = re.compile(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?")
_IPV6_ADDRESS = re.compile(r"[0-9A-Fa-f]*:[0-9A-Fa-f:.]+")
_ASCII_WITHOUT_BLANKS = re.compile("[!-~]+")
_TLS_FIELDS = ("server_certificate", "server_name", "client_certificate_file", "client_key_file")


def _server_url(value: object) -> str:
    url = text(value, "security_server_url", 500)
    if not _is_usable_url(url):
        raise InvalidValue("security_server_url", Reason.NOT_A_URL)
    return url


def _is_usable_url(url: str) -> bool:
    if not _ASCII_WITHOUT_BLANKS.fullmatch(url):
        return False
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    if parts.scheme not in {"http", "https"} or port == 0 or "@" in parts.netloc:
        return False
    return _is_host(parts.hostname or "")


def _is_host(name: str) -> bool:
    return bool(_HOST_NAME.fullmatch(name) or _IPV6_ADDRESS.fullmatch(name))


@dataclass(frozen=True)
class Identity:
    """A client certificate in PEM, and its key in DER, held in memory."""

    certificate: str
    key: bytes = field(repr=False)


@dataclass(frozen=True)
class SecurityServer:
    """A security server's address and TLS settings. `timeout` limits a whole call, in seconds."""

    url: str
    _: KW_ONLY
    timeout: float = 15
    server_certificate: str = ""
    server_name: str = ""
    client_certificate_file: str = ""
    client_key_file: str = ""
    identity: Identity | None = None  # This is used instead of the two files.

    def __post_init__(self) -> None:
        set_fields(self, url=_server_url(self.url))
        set_fields(self, **{name: trimmed(getattr(self, name)) for name in _TLS_FIELDS})
        if not (isinstance(self.timeout, int | float) and 0 < self.timeout <= MAX_TIMEOUT):
            raise InvalidValue("timeout_seconds", Reason.OUT_OF_RANGE)
        if self.server_name and not _is_host(self.server_name):
            raise InvalidValue("server_name", Reason.NOT_A_HOST_NAME)
        if self.client_key_file and not self.client_certificate_file:
            raise InvalidValue("client_certificate_file", Reason.MISSING)
        # With an http address, certificates would only make the connection look protected.
        if not self.uses_tls and any(getattr(self, name) for name in _TLS_FIELDS):
            raise InvalidValue("security_server_url", Reason.NEEDS_HTTPS)

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "https"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        default_port = 443 if self.uses_tls else 80
        return parts.hostname or "", parts.port or default_port

    @property
    def tls_name(self) -> str:
        """Return the name that the server's certificate must contain."""
        host, _port = self.address
        return (self.server_name or host).removesuffix(".")  # TLS names have no final dot.
