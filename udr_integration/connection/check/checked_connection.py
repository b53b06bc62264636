"""What the connection check is checking."""

from dataclasses import dataclass
from functools import cached_property

from udr_integration.connection import client_certificates
from udr_integration.digiregistratuur import Client
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import XRoadConfiguration


@dataclass(frozen=True)
class CheckedConnection:
    configuration: XRoadConfiguration
    trying: ClientCertificate | None  # The next client certificate, in place of the one in use.

    @cached_property
    def client(self) -> Client:
        """Raises `InvalidValue` if a setting is wrong, or the client key does not open."""
        return client_certificates.client_for(self.configuration, self.trying)
