"""Create client certificates, and encrypt and decrypt their private keys.

The encryption uses `SECRET_KEY`, so a copy of the database is not enough to read a private key.
"""

import base64
import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID
from django.conf import settings
from django.utils.crypto import salted_hmac
from django.views.decorators.debug import sensitive_variables

from udr_integration.xroad import InvalidValue, certificates
from udr_integration.xroad.exceptions import Reason
from udr_integration.xroad.server import Identity

_LIFETIME = timedelta(days=730)


@sensitive_variables()
def new_identity(label: str) -> Identity:
    key = rsa.generate_private_key(public_exponent=65537, key_size=3072)
    now = datetime.now(UTC)
    ascii_label = label.encode("ascii", "ignore").decode()[:40]
    # The date and a random suffix let an admin tell certificates apart in the security server.
    common_name = f"{ascii_label} {now:%Y-%m-%d} {secrets.token_hex(2)}".strip()
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    certificate = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # The server's clock may be behind.
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    plain_key = key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return Identity(certificates.as_pem([certificate]), plain_key)


@sensitive_variables()
def encrypt(identity: Identity) -> str:
    return _cipher(settings.SECRET_KEY).encrypt(identity.key).decode()


@sensitive_variables()
def decrypt(certificate: str, encrypted_key: str) -> tuple[Identity, bool]:
    """Decrypt a private key, and return `(identity, needed_fallback)`.

    `identity` holds the certificate and its decrypted key. `needed_fallback` is True if the key was
    encrypted with an old secret from `SECRET_KEY_FALLBACKS`.
    """
    for secret in [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]:
        with suppress(InvalidToken):
            key = _cipher(secret).decrypt(encrypted_key.encode())
            needed_fallback = secret != settings.SECRET_KEY
            return Identity(certificate, key), needed_fallback
    raise InvalidValue("client_certificate", Reason.KEY_LOST)


def _cipher(secret: str | bytes) -> Fernet:
    derived = salted_hmac("udr_integration.client_key", "", secret, algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(derived))
