"""From an uploaded file to the server certificate in it. Nothing is unpacked to disk."""

import io
import tarfile
import zlib
from contextlib import suppress

from cryptography import x509
from cryptography.hazmat.primitives.serialization import pkcs7

from ..xroad import InvalidValue, certificates
from ..xroad.exceptions import Reason

MAX_BYTES = 2**20
FIELD = "server_certificate_upload"
_ENDINGS = (".pem", ".cer", ".crt", ".der")


def server_certificate(content: bytes) -> str:
    """As PEM."""
    content = _within_limit(content)
    for _layer in range(2):  # A web server may have packed the export once more.
        if content.startswith(b"\x1f\x8b"):
            content = _within_limit(_gunzip(content))
    # Some browsers unpack a download as far as the tar.
    files = _members(content) if content[257:262] == b"ustar" else [content]
    found = [certificate for file in files for certificate in _certificates(file)]
    if not found:
        raise InvalidValue(FIELD, Reason.NO_CERTIFICATE_IN_FILE)
    return certificates.as_pem(list(dict.fromkeys(found)))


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
    files, total = [], 0
    # What tarfile raises on a damaged header is not limited to its own errors.
    with suppress(Exception), tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for _number, member in zip(range(100), archive, strict=False):
            name = member.name.rpartition("/")[2].lower()
            if member.isfile() and name.endswith(_ENDINGS) and not name.startswith("._"):
                # A sparse file is larger than the archive that holds it.
                if (total := total + abs(member.size)) > MAX_BYTES:
                    break
                files.append((archive.extractfile(member) or io.BytesIO()).read(MAX_BYTES))
    if total > MAX_BYTES:
        raise InvalidValue(FIELD, Reason.FILE_TOO_LARGE)
    return files


def _certificates(file: bytes) -> list[x509.Certificate]:
    # PEM is ASCII, so without its NULs and other high bytes every encoding of it is the same.
    text = file.replace(b"\0", b"").decode("ascii", "ignore")
    if "PRIVATE KEY-----" in text or certificates.is_pkcs12(file):
        raise InvalidValue(FIELD, Reason.HOLDS_A_KEY)
    for read in (
        lambda: [x509.load_der_x509_certificate(file)],
        lambda: certificates.from_text(text, FIELD),
        lambda: pkcs7.load_der_pkcs7_certificates(file),  # Windows exports these as .p7b.
        lambda: pkcs7.load_pem_pkcs7_certificates(text.encode()),
    ):
        with suppress(InvalidValue), certificates.readable(FIELD):
            return read()  # type: ignore[no-untyped-call]
    return []
