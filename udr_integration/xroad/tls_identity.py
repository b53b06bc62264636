"""The client certificate that we present: held in memory, or in the admin's files."""

import os
import secrets
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import serialization

from . import certificates
from .exceptions import InvalidValue, Reason
from .server import Identity, SecurityServer

CERTIFICATE_FIELD = "client_certificate_file"
KEY_FIELD = "client_key_file"
_MAX_FILE_BYTES = 2**20


def load(context: ssl.SSLContext, server: SecurityServer) -> None:
    if server.identity:
        _load_from_memory(context, server.identity)
    elif server.client_certificate_file:
        _load_from_files(context, server)


def chain_in_file(server: SecurityServer) -> list[x509.Certificate]:
    content = read_file(server.client_certificate_file, CERTIFICATE_FIELD)
    return certificates.from_file(content, CERTIFICATE_FIELD)


def read_file(path: str, field: str) -> bytes:
    if not path:
        return b""
    try:
        if Path(path).is_file():  # A pipe or a device could block for ever.
            with Path(path).open("rb") as file:
                return file.read(_MAX_FILE_BYTES)
    except OSError:
        pass
    raise InvalidValue(field, Reason.UNREADABLE_FILE)


def _load_from_memory(context: ssl.SSLContext, identity: Identity) -> None:
    """Python reads a key only from a file. This one is locked with a password that nobody keeps."""
    password = secrets.token_hex(32).encode()
    locked_key = serialization.load_der_private_key(identity.key, None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(password),
    )
    for file_holding in (_file_in_memory, _temporary_file):
        try:
            with file_holding(identity.certificate.encode() + locked_key) as path:
                context.load_cert_chain(path, password=password)
            return
        except ssl.SSLError:  # It was read, but this system's OpenSSL demands more than we make.
            raise InvalidValue("client_certificate", Reason.TOO_WEAK) from None
        except OSError:
            continue
    raise InvalidValue("client_certificate", Reason.NO_TEMPORARY_FOLDER)


@contextmanager
def _file_in_memory(content: bytes) -> Iterator[str]:
    """It needs no writable folder, which a container may lack."""
    if not hasattr(os, "memfd_create"):
        raise OSError("only Linux has such files")
    with open(os.memfd_create("udr-client-certificate"), "wb") as file:
        file.write(content)
        file.flush()
        yield f"/proc/self/fd/{file.fileno()}"


@contextmanager
def _temporary_file(content: bytes) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "client.pem")
        path.write_bytes(content)
        yield str(path)


def _load_from_files(context: ssl.SSLContext, server: SecurityServer) -> None:
    chain = chain_in_file(server)  # Names the faulty field, which OpenSSL's errors do not.
    if server.client_key_file:
        key_path, key_field = server.client_key_file, KEY_FIELD
    else:
        key_path, key_field = server.client_certificate_file, CERTIFICATE_FIELD
    key = read_file(key_path, key_field)
    certificates.require_pem(key, key_field)
    try:
        # Without a password OpenSSL would prompt for one on the terminal.
        context.load_cert_chain(server.client_certificate_file, key_path, password="")
    except OSError as error:
        if "TOO_SMALL" in str(error) or "TOO_WEAK" in str(error):
            raise InvalidValue(CERTIFICATE_FIELD, Reason.TOO_WEAK) from None
        if b"BEGIN ENCRYPTED" in key or b",ENCRYPTED" in key:
            raise InvalidValue(key_field, Reason.HAS_PASSWORD) from None
        if certificates.is_key_of_any(key, chain[1:]):
            raise InvalidValue(CERTIFICATE_FIELD, Reason.WRONG_ORDER) from None
        raise InvalidValue(KEY_FIELD, Reason.NOT_ITS_KEY) from None
