"""TLS towards the security server. Verification is always on and ignores the environment."""

import _ssl
import hashlib
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import certifi
from cryptography import x509

from . import certificates, tls_identity
from .exceptions import InvalidValue, Reason
from .server import SecurityServer
from .tls_identity import CERTIFICATE_FIELD, KEY_FIELD
from .tls_sessions import SessionPool


@dataclass(frozen=True)
class TlsClient:
    """One for each set of address, trust and client certificate, so no two share a session."""

    context: ssl.SSLContext
    sessions: SessionPool


def client_for(server: SecurityServer) -> TlsClient:
    """The files are read on every call, so a renewed one takes effect without a restart."""
    certificate = tls_identity.read_file(server.client_certificate_file, CERTIFICATE_FIELD)
    key = tls_identity.read_file(server.client_key_file, KEY_FIELD)
    return _cached_client(server, hashlib.sha256(certificate + key).digest())


def context(server: SecurityServer) -> ssl.SSLContext:
    """Raises `InvalidValue` if a certificate or a key cannot be used."""
    return client_for(server).context


def trusted(server: SecurityServer) -> list[x509.Certificate]:
    """The uploaded certificates. With none, the public authorities are trusted."""
    if not server.server_certificate:
        return []
    return certificates.from_text(server.server_certificate, "server_certificate")


def configured(server: SecurityServer) -> dict[str, x509.Certificate]:
    """The certificates by field name. Of several trusted ones, the valid one that lasts longest."""
    found = {}
    if server.server_certificate:
        uploaded = trusted(server)
        candidates = [each for each in uploaded if _is_valid_now(each)] or uploaded
        found["server_certificate"] = max(candidates, key=lambda each: each.not_valid_after_utc)
    if server.identity:
        field = "client_certificate"
        found[field] = certificates.from_text(server.identity.certificate, field)[0]
    elif server.client_certificate_file:
        found[CERTIFICATE_FIELD] = tls_identity.chain_in_file(server)[0]
    return found


def _is_valid_now(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


@lru_cache(maxsize=256)
def _cached_client(server: SecurityServer, _files_digest: bytes) -> TlsClient:
    new_context = new_client_context()
    # Under TLS 1.3, Apache asks for our certificate only after the handshake.
    new_context.post_handshake_auth = True
    _load_trust(new_context, trusted(server))
    tls_identity.load(new_context, server)
    return TlsClient(new_context, SessionPool())


def _load_trust(target: ssl.SSLContext, uploaded: list[x509.Certificate]) -> None:
    if not uploaded:
        target.load_verify_locations(certifi.where())
        return
    # An uploaded certificate is trusted as it is, whether or not it signed itself.
    set_option(target, "verify_flags", target.verify_flags | ssl.VERIFY_X509_PARTIAL_CHAIN)
    try:
        target.load_verify_locations(cadata=certificates.as_pem(uploaded))
    except ssl.SSLError:
        raise InvalidValue("server_certificate", Reason.NOT_A_CERTIFICATE) from None


def new_client_context() -> ssl.SSLContext:
    """It verifies the server's certificate and name, and so far trusts nothing.

    `truststore.inject_into_ssl()` replaces `ssl.SSLContext` with a subclass that also trusts the
    system's certificate authorities. gevent replaces it too, and we need that one to stay.
    """
    # Looked up now, since a host may patch before or after importing us. pip has a copy of
    # truststore under another name, which pip-system-certs injects.
    classes = [each for each in ssl.SSLContext.__mro__ if "truststore" not in each.__module__]
    context: ssl.SSLContext = classes[0](ssl.PROTOCOL_TLS_CLIENT)
    set_option(context, "minimum_version", ssl.TLSVersion.TLSv1_2)
    return context


def set_option(context: ssl.SSLContext, name: str, value: int) -> None:
    """Like `setattr`. Python's own setters recurse for ever once `ssl.SSLContext` is replaced."""
    getattr(_ssl._SSLContext, name).__set__(context, value)
