"""Builds and caches the TLS contexts for calls to the security server.

The server's certificate is always verified. No environment variable can change how it is verified.
"""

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
from .tls_sessions import SessionStore

# A vendor needs one client for each practice. A client takes about 35 kB if it trusts uploaded
# certificates, and 700 kB if it trusts all public certificate authorities.
MAX_CLIENTS = 2048
MAX_CLIENTS_WITH_PUBLIC_TRUST = 320


@dataclass(frozen=True)
class TlsClient:
    """The TLS context and the saved TLS session for one `SecurityServer`."""

    context: ssl.SSLContext
    sessions: SessionStore
    files_digest: bytes


@dataclass
class _Slot:
    """A cache entry that holds one `TlsClient`.

    The entry is mutable, so that the client can be replaced when a certificate file changes.
    """

    client: TlsClient | None = None


# Each of these returns the same slot for equal settings, and forgets the least recently used slot.
_slot_for = lru_cache(MAX_CLIENTS)(lambda _server: _Slot())
_slot_with_public_trust_for = lru_cache(MAX_CLIENTS_WITH_PUBLIC_TRUST)(lambda _server: _Slot())


def client_for(server: SecurityServer) -> TlsClient:
    """Return the cached `TlsClient` for this security server, or build a new one.

    The client certificate and key files are read on every call, so a renewed file takes effect
    without a restart.
    """
    certificate = tls_identity.read_file(server.client_certificate_file, CERTIFICATE_FIELD)
    key = tls_identity.read_file(server.client_key_file, KEY_FIELD)
    files_digest = hashlib.sha256(certificate + key).digest()
    slot = _slot_for(server) if server.server_certificate else _slot_with_public_trust_for(server)
    client = slot.client
    if client is None or client.files_digest != files_digest:
        client = slot.client = TlsClient(_new_context(server), SessionStore(), files_digest)
    return client


def context(server: SecurityServer) -> ssl.SSLContext:
    """Return the TLS context, or raise `InvalidValue` if a certificate or key cannot be used."""
    return client_for(server).context


def trusted(server: SecurityServer) -> list[x509.Certificate]:
    """Return the server certificates that the administrator uploaded.

    An empty list means that the public certificate authorities are trusted instead.
    """
    if not server.server_certificate:
        return []
    return certificates.from_text(server.server_certificate, "server_certificate")


def configured(server: SecurityServer) -> dict[str, x509.Certificate]:
    """Return the configured server and client certificates, keyed by field name.

    A certificate that is not configured is left out. If several server certificates were uploaded,
    choose the currently valid one that expires last. If none is currently valid, choose the one
    with the latest expiry date.
    """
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


def _new_context(server: SecurityServer) -> ssl.SSLContext:
    new_context = new_client_context()
    # Under TLS 1.3, Apache asks for the client certificate only after the handshake.
    new_context.post_handshake_auth = True
    _load_trust(new_context, trusted(server))
    tls_identity.load(new_context, server)
    return new_context


def _load_trust(target: ssl.SSLContext, uploaded: list[x509.Certificate]) -> None:
    if not uploaded:
        target.load_verify_locations(certifi.where())
        return
    # An uploaded certificate is trusted as it is, whether or not it is self-signed.
    set_option(target, "verify_flags", target.verify_flags | ssl.VERIFY_X509_PARTIAL_CHAIN)
    try:
        target.load_verify_locations(cadata=certificates.as_pem(uploaded))
    except ssl.SSLError:
        raise InvalidValue("server_certificate", Reason.NOT_A_CERTIFICATE) from None


def new_client_context() -> ssl.SSLContext:
    """Return a TLS context that verifies the server, but has no trusted certificates loaded yet.

    A host may call `truststore.inject_into_ssl()`, which replaces `ssl.SSLContext` with a subclass
    that trusts the operating system's certificate authorities. The app must not trust those
    authorities, so this function uses the original class.
    """
    # The class is looked up on each call, because a host may patch it after importing this module.
    # The module's name can vary, because pip-system-certs injects pip's own copy of truststore.
    classes = [each for each in ssl.SSLContext.__mro__ if "truststore" not in each.__module__]
    context: ssl.SSLContext = classes[0](ssl.PROTOCOL_TLS_CLIENT)
    set_option(context, "minimum_version", ssl.TLSVersion.TLSv1_2)
    return context


def set_option(context: ssl.SSLContext, name: str, value: int) -> None:
    """Set an attribute of a TLS context without using the property setter of `ssl.SSLContext`.

    That setter calls itself endlessly if a library such as truststore has replaced the
    `ssl.SSLContext` class, so an ordinary assignment would fail.
    """
    getattr(_ssl._SSLContext, name).__set__(context, value)
