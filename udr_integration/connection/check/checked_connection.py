"""What the connection check is checking."""

from dataclasses import dataclass
from functools import cached_property

from ...digiregistratuur import Client
from ...models.client_certificate import ClientCertificate
from ...models.configuration import XRoadConfiguration
from .. import client_certificates


@dataclass(frozen=True)
class CheckedConnection:
    configuration: XRoadConfiguration
    trying: ClientCertificate | None  # The next client certificate, in place of the one in use.

    @cached_property
    def client(self) -> Client:
        """Raises `InvalidValue` if a setting is wrong, or the client key does not open."""
        return client_certificates.client_for(self.configuration, self.trying)
