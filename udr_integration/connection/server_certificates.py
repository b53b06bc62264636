"""Read the server certificate from an uploaded file, without unpacking anything to disk."""

import io
import tarfile
import zlib
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath

from cryptography import x509
from cryptography.hazmat.primitives.serialization import pkcs7

from udr_integration.xroad import InvalidValue, certificates
from udr_integration.xroad.exceptions import Reason

MAX_BYTES = 2**20
FIELD = "server_certificate_upload"
_ENDINGS = (".pem", ".cer", ".crt", ".der")
_GZIP_START = b"\x1f\x8b"
_TAR_MARK_AT = 257
_MAX_MEMBERS = 100


def server_certificate(content: bytes) -> str:
    """Return the certificates in the file as PEM. Raise `InvalidValue` if there are none."""
    content = _within_limit(content)
    for _layer in range(2):  # A web server may have compressed the export a second time.
        if content.startswith(_GZIP_START):
            content = _within_limit(_gunzip(content))
    # Some browsers decompress a download, which leaves a plain tar file.
    is_tar = content.startswith(b"ustar", _TAR_MARK_AT)
    files = _members(content) if is_tar else [content]
    found = [certificate for file in files for certificate in _certificates(file)]
    if not found:
        raise InvalidValue(FIELD, Reason.NO_CERTIFICATE_IN_FILE)
    without_repeats = list(dict.fromkeys(found))  # An export has both PEM and DER copies.
    return certificates.as_pem(without_repeats)


def _within_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InvalidValue(FIELD, Reason.FILE_TOO_LARGE)
    return content


def _gunzip(content: bytes) -> bytes:
    try:
        return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(content, MAX_BYTES + 1)
    except zlib.error:
        raise InvalidValue(FIELD, Reason.NO_CERTIFICATE_IN_FILE) from None


def _members(content: bytes) -> list[bytes]:
    files = []
    total = 0
    # On a damaged header, tarfile can raise other exceptions than its own.
    with suppress(Exception), tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for member in islice(archive, _MAX_MEMBERS):
            if not _may_be_a_certificate(member):
                continue
            total += abs(member.size)  # A sparse file is larger than the archive that holds it.
            if total > MAX_BYTES:
                break
            if file := archive.extractfile(member):
                files.append(file.read(MAX_BYTES))
    if total > MAX_BYTES:
        raise InvalidValue(FIELD, Reason.FILE_TOO_LARGE)
    return files


def _may_be_a_certificate(member: tarfile.TarInfo) -> bool:
    name = PurePosixPath(member.name).name.lower()
    is_macos_metadata = name.startswith("._")
    return member.isfile() and name.endswith(_ENDINGS) and not is_macos_metadata


def _certificates(file: bytes) -> list[x509.Certificate]:
    # PEM is ASCII, so dropping NULs and non-ASCII bytes also reads UTF-16, UTF-32 and a BOM.
    text = file.replace(b"\0", b"").decode("ascii", "ignore")
    if "PRIVATE KEY-----" in text or certificates.is_pkcs12(file):
        raise InvalidValue(FIELD, Reason.HOLDS_A_KEY)
    with suppress(InvalidValue), certificates.readable(FIELD):
        return [x509.load_der_x509_certificate(file)]
    with suppress(InvalidValue):
        return certificates.from_text(text, FIELD)
    # Windows exports PKCS#7, as .p7b.
    with suppress(InvalidValue), certificates.readable(FIELD):
        return pkcs7.load_der_pkcs7_certificates(file)
    with suppress(InvalidValue), certificates.readable(FIELD):
        return pkcs7.load_pem_pkcs7_certificates(text.encode())
    return []
