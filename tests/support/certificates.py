"""Certificates for real TLS on loopback."""

import gzip
import io
import ipaddress
import ssl
import tarfile
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from udr_integration.xroad.server import Identity


def tar(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def demanding_a_client(own):
    """Return a server's TLS context that asks for a client certificate but trusts none yet."""
    context = own.serving()
    context.verify_mode = ssl.CERT_OPTIONAL
    return context


class SelfSigned:
    """A self-signed certificate for one host, like a security server's own certificate."""

    def __init__(
        self,
        folder,
        label,
        host="127.0.0.1",
        days=365,
        password=None,
        key=None,
        *,
        starts=-400,
        subject=None,
    ):
        self.key = key = key or ec.generate_private_key(ec.SECP256R1())
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, subject or label)])
        is_address = host[0].isdigit()
        alternative = (
            x509.IPAddress(ipaddress.ip_address(host)) if is_address else x509.DNSName(host)
        )
        now = datetime.now(UTC)
        period = (now + timedelta(days=starts), now + timedelta(days=days))
        builder = x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), *period
        ).add_extension(x509.SubjectAlternativeName([alternative]), critical=False)
        pem = serialization.Encoding.PEM
        self.certificate = builder.sign(key, hashes.SHA256())
        self.pem = self.certificate.public_bytes(pem).decode()
        self.der = self.certificate.public_bytes(serialization.Encoding.DER)
        self.file, self.key_file = folder / f"{label}.crt", folder / f"{label}.key"
        self.file.write_text(self.pem)
        lock = password and serialization.BestAvailableEncryption(password)
        form = serialization.PrivateFormat.PKCS8
        self.key_file.write_bytes(
            key.private_bytes(pem, form, lock or serialization.NoEncryption())
        )

    @property
    def as_client(self):
        return {"client_certificate_file": str(self.file), "client_key_file": str(self.key_file)}

    @property
    def identity(self):
        """Return the certificate and key in the form that the app uses for those it makes."""
        form = (serialization.Encoding.DER, serialization.PrivateFormat.PKCS8)
        return Identity(self.pem, self.key.private_bytes(*form, serialization.NoEncryption()))

    def exported(self):
        """Return the certificate packed like the certs.tar.gz that a security server exports."""
        return gzip.compress(tar({"./cert.pem": self.pem.encode(), "./cert.cer": self.der}))

    def serving(self, client=None):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.file, self.key_file)
        if client:
            context.verify_mode = ssl.CERT_OPTIONAL
            context.load_verify_locations(cadata=client.pem)
        return context
