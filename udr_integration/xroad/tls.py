"""TLS towards the security server. Verification is always on and ignores the environment."""

import hashlib
import ssl
from functools import lru_cache
from pathlib import Path

import certifi
from cryptography import x509

from .exceptions import InvalidValue, Reason
from .server import SecurityServer


def context(server: SecurityServer) -> ssl.SSLContext:
    """The files are read on every call, so a renewed one takes effect without a restart."""
    certificate = _read(server.client_certificate_file, "client_certificate_file")
    key = _read(server.client_key_file, "client_key_file")
    return _context(server, hashlib.sha256(certificate + key).digest())


def certificates(server: SecurityServer) -> dict[str, x509.Certificate]:
    """The configured certificates by field name. Of several trusted ones, the last to expire."""
    found = {}
    if server.server_certificate:
        trusted = _parse(server.server_certificate.encode(errors="replace"), "server_certificate")
        found["server_certificate"] = max(trusted, key=lambda each: each.not_valid_after_utc)
    if server.client_certificate_file:
        field = "client_certificate_file"
        found[field] = _parse(_read(server.client_certificate_file, field), field)[0]
    return found


@lru_cache(maxsize=64)
def _context(server: SecurityServer, _files_digest: bytes) -> ssl.SSLContext:
    certificates(server)  # Names the faulty field, which OpenSSL's errors do not.
    result = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    result.minimum_version = ssl.TLSVersion.TLSv1_2
    _trust(result, server.server_certificate)
    if server.client_certificate_file:
        try:
            # Without a password OpenSSL would prompt for one on the terminal.
            key_file = server.client_key_file or None
            result.load_cert_chain(server.client_certificate_file, key_file, password="")
        except OSError:
            raise InvalidValue("client_key_file", Reason.NOT_ITS_KEY) from None
    return result


def _trust(target: ssl.SSLContext, pem: str) -> None:
    if not pem:
        target.load_verify_locations(certifi.where())
        return
    # A pasted certificate is trusted as it is, whether or not it signed itself.
    target.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        target.load_verify_locations(cadata=pem.encode("ascii", "ignore").decode())
    except ssl.SSLError:
        raise InvalidValue("server_certificate", Reason.NOT_A_CERTIFICATE) from None


def _parse(pem: bytes, field: str) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(pem)
    except (ValueError, x509.InvalidVersion):
        raise InvalidValue(field, Reason.NOT_A_CERTIFICATE) from None


def _read(path: str, field: str) -> bytes:
    if not path:
        return b""
    try:
        if Path(path).is_file():  # A pipe or a device could block for ever.
            with Path(path).open("rb") as file:
                return file.read(2**20)
    except OSError:
        pass
    raise InvalidValue(field, Reason.UNREADABLE_FILE)
