"""How to reach one security server."""

import re
from dataclasses import KW_ONLY, dataclass, field
from urllib.parse import urlsplit

from .exceptions import InvalidValue, Reason
from .values import set_fields, text, trimmed

MAX_TIMEOUT = 120
_HOST = re.compile(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?|[0-9A-Fa-f]*:[0-9A-Fa-f:.]+")
_TLS_FIELDS = ("server_certificate", "server_name", "client_certificate_file", "client_key_file")


def server_url(value: object, name: str) -> str:
    url = text(value, name, 500)
    try:
        parts = urlsplit(url)
        usable = parts.scheme in {"http", "https"} and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        usable = False
    if not (usable and re.fullmatch("[!-~]+", url) and _HOST.fullmatch(parts.hostname or "")):
        raise InvalidValue(name, Reason.NOT_A_URL)
    return url


@dataclass(frozen=True)
class Identity:
    """A client certificate in PEM, and its key in DER, held in memory."""

    certificate: str
    key: bytes = field(repr=False)


@dataclass(frozen=True)
class SecurityServer:
    """An address, a deadline in seconds for the whole call, and what TLS trusts and presents."""

    url: str
    _: KW_ONLY
    timeout: float = 15
    server_certificate: str = ""
    server_name: str = ""
    client_certificate_file: str = ""
    client_key_file: str = ""
    identity: Identity | None = None  # In place of the files.

    def __post_init__(self) -> None:
        set_fields(self, url=server_url(self.url, "security_server_url"))
        set_fields(self, **{name: trimmed(getattr(self, name)) for name in _TLS_FIELDS})
        if not (isinstance(self.timeout, int | float) and 0 < self.timeout <= MAX_TIMEOUT):
            raise InvalidValue("timeout_seconds", Reason.OUT_OF_RANGE)
        if self.server_name and not _HOST.fullmatch(self.server_name):
            raise InvalidValue("server_name", Reason.NOT_A_HOST_NAME)
        if self.client_key_file and not self.client_certificate_file:
            raise InvalidValue("client_certificate_file", Reason.MISSING)
        # Certificates beside an http address would only make it look protected.
        if not self.uses_tls and any(getattr(self, name) for name in _TLS_FIELDS):
            raise InvalidValue("security_server_url", Reason.NEEDS_HTTPS)

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "https"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or (443 if self.uses_tls else 80)
