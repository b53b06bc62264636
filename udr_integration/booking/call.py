"""A token request with every value checked, ready to be sent."""

from dataclasses import dataclass

from udr_integration.digiregistratuur import Client, Filters, Patient, Referral, Representer


@dataclass(frozen=True, repr=False)
class Call:
    client: Client
    staff: Representer
    patient: Patient
    referral: Referral | None
    filters: Filters

    def send(self, message_id: str) -> str:
        """The login URL."""
        return self.client.login_url(
            self.staff,
            self.patient,
            referral=self.referral,
            filters=self.filters,
            message_id=message_id,
        )
