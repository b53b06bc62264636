"""Summarise a certificate for display on the admin pages."""

from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes

from udr_integration.xroad import certificates

WARNING_DAYS = 30


@dataclass(frozen=True)
class CertificateSummary:
    names: str
    start: datetime
    end: datetime
    fingerprint: str

    @classmethod
    def of(cls, certificate: x509.Certificate) -> "CertificateSummary":
        return cls(
            names=", ".join(certificates.names(certificate)),
            start=certificate.not_valid_before_utc,
            end=certificate.not_valid_after_utc,
            fingerprint=certificate.fingerprint(hashes.SHA256()).hex(":").upper(),
        )

    @classmethod
    def of_text(cls, pem: str) -> list["CertificateSummary"]:
        return [cls.of(each) for each in certificates.from_text(pem, "server_certificate")]

    @property
    def days_left(self) -> int:
        return (self.end - datetime.now(UTC)).days

    @property
    def status(self) -> str:
        if not self.start <= datetime.now(UTC) <= self.end:
            return "fail"
        return "warning" if self.days_left < WARNING_DAYS else "pass"
