"""Two clinics in one system: each books for its own patients, under its own configuration."""

from typing import Any

from udr_integration.adapter import Adapter
from udr_integration.models import XRoadConfiguration

from .models import Patient


class ClinicAdapter(Adapter):
    def may_book_for(self, patient: Patient) -> bool:
        user: Any = self.request.user
        return bool(patient.clinic_id == user.clinic_id)

    def organizations(self) -> list[str] | None:
        """An admin or auditor who belongs to a clinic sees only that one. The vendor's see all."""
        user: Any = self.request.user
        if user.clinic is None:
            return None
        configuration = user.clinic.configuration
        return [configuration.organization_code] if configuration else []

    def choose_configuration(
        self, patient: Patient, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        user: Any = self.request.user
        wanted = user.clinic and user.clinic.configuration_id
        return next((each for each in active if each.pk == wanted), None)
