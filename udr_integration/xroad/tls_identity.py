"""Loads the client certificate and its key into a TLS context, from memory or from files."""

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
        if Path(path).is_file():  # Reading a pipe or a device could block forever.
            with Path(path).open("rb") as file:
                return file.read(_MAX_FILE_BYTES)
    except OSError:
        pass
    raise InvalidValue(field, Reason.UNREADABLE_FILE)


def _load_from_memory(context: ssl.SSLContext, identity: Identity) -> None:
    """Load the key through a short-lived file, because Python reads keys only from files.

    The key in that file is encrypted with a random password that is not stored anywhere.
    """
    # The app generated this key itself, and validating it again would take about 150 ms.
    key = serialization.load_der_private_key(
        identity.key, None, unsafe_skip_rsa_key_validation=True
    )
    password = secrets.token_hex(32).encode()
    locked_key = key.private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(password),
    )
    for file_holding in (_file_in_memory, _temporary_file):
        try:
            with file_holding(identity.certificate.encode() + locked_key) as path:
                context.load_cert_chain(path, password=password)
            return
        except ssl.SSLError:  # This system's OpenSSL requires a stronger key than the app makes.
            raise InvalidValue("client_certificate", Reason.TOO_WEAK) from None
        except OSError:
            continue
    raise InvalidValue("client_certificate", Reason.NO_TEMPORARY_FOLDER)


@contextmanager
def _file_in_memory(content: bytes) -> Iterator[str]:
    """Yield the path of a file that exists only in memory.

    Such a file can be created even in a container that has no writable folder.
    """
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
    # The files are checked here first, because OpenSSL's errors do not say which file is faulty.
    chain = chain_in_file(server)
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
