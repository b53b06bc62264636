"""TLS towards the security server. Verification is always on and ignores the environment."""

import hashlib
import secrets
import ssl
import tempfile
from functools import lru_cache
from pathlib import Path

import certifi
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from . import certificates
from .exceptions import InvalidValue, Reason
from .server import Identity, SecurityServer

_CERTIFICATE, _KEY = "client_certificate_file", "client_key_file"


def context(server: SecurityServer) -> ssl.SSLContext:
    """The files are read on every call, so a renewed one takes effect without a restart."""
    files = _read(server.client_certificate_file, _CERTIFICATE) + _read(
        server.client_key_file, _KEY
    )
    return _context(server, hashlib.sha256(files).digest())


def configured(server: SecurityServer) -> dict[str, x509.Certificate]:
    """The certificates by field name. Of several trusted ones, the last to expire."""
    found = {}
    if server.server_certificate:
        trusted = certificates.from_text(server.server_certificate, "server_certificate")
        found["server_certificate"] = max(trusted, key=lambda each: each.not_valid_after_utc)
    if server.identity:
        (found["client_certificate"],) = certificates.from_text(server.identity.certificate, "")
    elif server.client_certificate_file:
        found[_CERTIFICATE] = _chain(server)[0]
    return found


@lru_cache(maxsize=256)
def _context(server: SecurityServer, _files_digest: bytes) -> ssl.SSLContext:
    result = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    result.minimum_version = ssl.TLSVersion.TLSv1_2
    result.post_handshake_auth = True  # Under TLS 1.3, Apache asks for our certificate only then.
    _trust(result, server.server_certificate)
    if server.identity:
        _present(result, server.identity)
    elif server.client_certificate_file:
        _present_files(result, server)
    return result


def _trust(target: ssl.SSLContext, text: str) -> None:
    if not text:
        target.load_verify_locations(certifi.where())
        return
    # A pasted certificate is trusted as it is, whether or not it signed itself.
    target.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    pem = certificates.as_pem(certificates.from_text(text, "server_certificate"))
    try:
        target.load_verify_locations(cadata=pem)
    except ssl.SSLError:
        raise InvalidValue("server_certificate", Reason.NOT_A_CERTIFICATE) from None


def _present(target: ssl.SSLContext, identity: Identity) -> None:
    """Python reads a key only from a file. This one is locked with a password that nobody keeps."""
    password = secrets.token_hex(32).encode()
    locked = serialization.load_der_private_key(identity.key, None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(password),
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "client.pem")).write_bytes(identity.certificate.encode() + locked)
        target.load_cert_chain(path, password=password)


def _present_files(target: ssl.SSLContext, server: SecurityServer) -> None:
    chain = _chain(server)  # Names the faulty field, which OpenSSL's errors do not.
    field = _KEY if server.client_key_file else _CERTIFICATE
    key = _read(server.client_key_file or server.client_certificate_file, field)
    certificates.require_pem(key, field)
    try:
        # Without a password OpenSSL would prompt for one on the terminal.
        target.load_cert_chain(server.client_certificate_file, server.client_key_file or None, "")
    except OSError as error:
        if "TOO_SMALL" in str(error) or "TOO_WEAK" in str(error):
            raise InvalidValue(_CERTIFICATE, Reason.TOO_WEAK) from None
        if b"BEGIN ENCRYPTED" in key or b",ENCRYPTED" in key:
            raise InvalidValue(field, Reason.HAS_PASSWORD) from None
        if certificates.is_key_of_any(key, chain[1:]):
            raise InvalidValue(_CERTIFICATE, Reason.WRONG_ORDER) from None
        raise InvalidValue(_KEY, Reason.NOT_ITS_KEY) from None


def _chain(server: SecurityServer) -> list[x509.Certificate]:
    return certificates.from_file(_read(server.client_certificate_file, _CERTIFICATE), _CERTIFICATE)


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
