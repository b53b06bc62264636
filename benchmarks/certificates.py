"""Creates self-signed RSA certificates, so that benchmarks can use mutual TLS on localhost."""

import ipaddress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa


@dataclass(frozen=True)
class Certificates:
    """The paths of the server's and the client's PEM files. Each has a certificate and a key."""

    server: Path
    client: Path

    @classmethod
    def made_in(cls, folder: Path) -> "Certificates":
        return cls(_write(folder / "server.pem"), _write(folder / "client.pem"))


def _write(path: Path) -> Path:
    key = rsa.generate_private_key(65537, 2048)
    pem = serialization.Encoding.PEM
    key_pem = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(self_signed(path.stem, key).encode() + key_pem)
    return path


def self_signed(common_name: str, key: rsa.RSAPrivateKey) -> str:
    """Return a certificate for 127.0.0.1, in PEM."""
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=1),
    )
    certificate = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    return certificate.public_bytes(serialization.Encoding.PEM).decode()
