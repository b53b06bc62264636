"""Reads certificates, and detects files in formats that OpenSSL cannot load."""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization

from .exceptions import InvalidValue, Reason

# Pasting may change any whitespace, and a word processor may turn hyphens into dashes.
_PEM_BLOCK = re.compile(
    r"""
    BEGIN \s* (?:X509\s*)? CERTIFICATE
    (.*?)
    (?: [-–—] END \s* (?:X509\s*)? CERT | \Z )
    """,
    re.DOTALL | re.VERBOSE,
)
_NOT_BASE64 = re.compile(r"\\[nr]|[^A-Za-z0-9+/]")
# A PKCS#12 file starts with an ASN.1 sequence, its length in one of four forms, and version 3.
_PKCS12_START = re.compile(rb"\x30(\x80|\x81.|\x82..|\x83...)\x02\x01\x03", re.DOTALL)
_DER_START = b"\x30"
_UTF16_DASHES = b"-\0-\0-\0-"
# cryptography raises these errors for a damaged certificate, and for damaged extensions.
_LOAD_ERRORS = (ValueError, TypeError, x509.InvalidVersion, UnsupportedAlgorithm)
_EXTENSION_ERRORS = (
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
    KeyError,
    *_LOAD_ERRORS,
)


def from_text(text: str, field: str) -> list[x509.Certificate]:
    """Return the certificates in pasted PEM text.

    The line breaks may be mangled, and the BEGIN and END lines may be missing.
    """
    found = []
    for block in _PEM_BLOCK.findall(text) or [text]:
        padded = _NOT_BASE64.sub("", block) + "=="
        with readable(field):
            found.append(x509.load_der_x509_certificate(base64.b64decode(padded)))
    return found


def as_pem(certificates: list[x509.Certificate]) -> str:
    return b"".join(each.public_bytes(serialization.Encoding.PEM) for each in certificates).decode()


def from_file(content: bytes, field: str) -> list[x509.Certificate]:
    """Return the certificates in a file's content.

    The content must be plain PEM, because the same file is later loaded by OpenSSL.
    """
    require_pem(content, field)
    with readable(field):
        return x509.load_pem_x509_certificates(content)


def require_pem(content: bytes, field: str) -> None:
    """Raise `InvalidValue` if the file is recognisably in a format other than plain PEM."""
    if _UTF16_DASHES in content:
        raise InvalidValue(field, Reason.IS_UTF16)
    if is_pkcs12(content):
        raise InvalidValue(field, Reason.IS_PKCS12)
    if content.startswith(_DER_START) and b"-----BEGIN" not in content:
        raise InvalidValue(field, Reason.IS_DER)


def is_pkcs12(content: bytes) -> bool:
    return bool(_PKCS12_START.match(content))


def is_key_of_any(key: bytes, candidates: list[x509.Certificate]) -> bool:
    try:
        public_key = serialization.load_pem_private_key(key, None).public_key()
        return any(public_key == each.public_key() for each in candidates)
    except _LOAD_ERRORS:
        return False


def names(certificate: x509.Certificate) -> list[str]:
    """Return the host names and IP addresses that the certificate is issued for.

    If the certificate has no Subject Alternative Name extension, return its common name instead.
    """
    try:
        return _names(certificate)
    except _EXTENSION_ERRORS:
        return []


def _names(certificate: x509.Certificate) -> list[str]:
    try:
        extension = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except x509.ExtensionNotFound:
        common_names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return [str(name.value) for name in common_names]
    hosts = [name for name in extension.value if isinstance(name, x509.DNSName | x509.IPAddress)]
    return [str(host.value) for host in hosts]


def is_only_for_clients(certificate: x509.Certificate) -> bool:
    with suppress(x509.ExtensionNotFound, *_EXTENSION_ERRORS):
        uses = certificate.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
        return list(uses) == [x509.OID_CLIENT_AUTH]
    return False


@contextmanager
def readable(field: str) -> Iterator[None]:
    """Raise `InvalidValue` for `field` if the `with` block fails to parse a certificate."""
    try:
        yield
    except _LOAD_ERRORS:
        raise InvalidValue(field, Reason.NOT_A_CERTIFICATE) from None
