"""Making a client certificate, and keeping its key from anyone who has only the database."""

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

from ..xroad import InvalidValue, certificates
from ..xroad.exceptions import Reason
from ..xroad.server import Identity

_LIFETIME = timedelta(days=730)


@sensitive_variables()
def new_identity(label: str) -> Identity:
    key, now = rsa.generate_private_key(65537, 3072), datetime.now(UTC)
    # Unlike the one before it, so that a list of both tells them apart.
    common = (
        f"{label.encode('ascii', 'ignore').decode()[:40]} {now:%Y-%m-%d} {secrets.token_hex(2)}"
    )
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common.strip())])
    period = (now - timedelta(days=1), now + _LIFETIME)  # The other side's clock may be behind.
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *period)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), False)
        .sign(key, hashes.SHA256())
    )
    form = (serialization.Encoding.DER, serialization.PrivateFormat.PKCS8)
    plain = key.private_bytes(*form, serialization.NoEncryption())
    return Identity(certificates.as_pem([certificate]), plain)


@sensitive_variables()
def encrypt(identity: Identity) -> str:
    return _cipher(settings.SECRET_KEY).encrypt(identity.key).decode()


@sensitive_variables()
def decrypt(certificate: str, encrypted_key: str) -> tuple[Identity, bool]:
    """The identity, and whether only a fallback opened it."""
    for place, secret in enumerate([settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]):
        with suppress(InvalidToken):
            return Identity(certificate, _cipher(secret).decrypt(encrypted_key.encode())), place > 0
    raise InvalidValue("client_certificate", Reason.KEY_LOST)


def _cipher(secret: str | bytes) -> Fernet:
    derived = salted_hmac("udr_integration.client_key", "", secret, algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(derived))
