"""Reading certificates, and saying what a file is when it is not what OpenSSL needs."""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization

from .exceptions import InvalidValue, Reason

# Anything may have happened to the blanks, and a word processor joins hyphens into dashes.
_BLOCK = re.compile(r"BEGIN\s*(?:X509\s*)?CERTIFICATE(.*?)(?:[-–—]END\s*(?:X509\s*)?CERT|\Z)", re.S)
_NOT_BASE64 = re.compile(r"\\[nr]|[^A-Za-z0-9+/]")
_PKCS12 = re.compile(rb"\x30(\x80|\x81.|\x82..|\x83...)\x02\x01\x03", re.S)
_UNREADABLE = (ValueError, TypeError, x509.InvalidVersion, UnsupportedAlgorithm)
_UNUSUAL = (x509.DuplicateExtension, x509.UnsupportedGeneralNameType, KeyError, *_UNREADABLE)


def from_text(text: str, field: str) -> list[x509.Certificate]:
    """PEM, however its line breaks were mangled, and with or without its first and last line."""
    bodies = (_NOT_BASE64.sub("", block) for block in _BLOCK.findall(text) or [text])
    with readable(field):
        return [x509.load_der_x509_certificate(base64.b64decode(each + "==")) for each in bodies]


def as_pem(certificates: list[x509.Certificate]) -> str:
    return b"".join(each.public_bytes(serialization.Encoding.PEM) for each in certificates).decode()


def from_file(content: bytes, field: str) -> list[x509.Certificate]:
    """A file that OpenSSL will read too, so only plain PEM will do."""
    require_pem(content, field)
    with readable(field):
        return x509.load_pem_x509_certificates(content)


def require_pem(content: bytes, field: str) -> None:
    if b"-\0-\0-\0-" in content:
        raise InvalidValue(field, Reason.IS_UTF16)
    if is_pkcs12(content):
        raise InvalidValue(field, Reason.IS_PKCS12)
    if content.startswith(b"\x30") and b"-----BEGIN" not in content:
        raise InvalidValue(field, Reason.IS_DER)


def is_pkcs12(content: bytes) -> bool:
    return bool(_PKCS12.match(content))


def belongs_further_down(key: bytes, chain: list[x509.Certificate]) -> bool:
    with suppress(*_UNREADABLE):
        public = serialization.load_pem_private_key(key, None).public_key()
        return any(public == each.public_key() for each in chain[1:])
    return False


def names(certificate: x509.Certificate) -> list[str]:
    """The host names and addresses that it is good for, or else its common name."""
    with suppress(*_UNUSUAL):
        with suppress(x509.ExtensionNotFound):
            listed = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            return [
                str(n.value) for n in listed.value if isinstance(n, x509.DNSName | x509.IPAddress)
            ]
        common = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return [str(each.value) for each in common]
    return []


def is_only_for_clients(certificate: x509.Certificate) -> bool:
    with suppress(x509.ExtensionNotFound, *_UNUSUAL):
        uses = certificate.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
        return list(uses) == [x509.OID_CLIENT_AUTH]
    return False


@contextmanager
def readable(field: str) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE:
        raise InvalidValue(field, Reason.NOT_A_CERTIFICATE) from None
