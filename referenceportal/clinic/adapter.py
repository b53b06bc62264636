"""Two clinics in one system: each books for its own patients, under its own configuration."""

from typing import Any

from udr_integration.adapter import Adapter
from udr_integration.models import XRoadConfiguration

from .models import Patient


class ClinicAdapter(Adapter):
    def may_book_for(self, patient: Patient) -> bool:
        user: Any = self.request.user
        return bool(patient.clinic_id == user.clinic_id)

    def choose_configuration(
        self, patient: Patient, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        user: Any = self.request.user
        wanted = user.clinic and user.clinic.configuration_id
        return next((each for each in active if each.pk == wanted), None)
