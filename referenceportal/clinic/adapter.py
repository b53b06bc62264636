"""Two clinics in one system: each books for its own patients, under its own configuration."""

from functools import cached_property
from typing import cast

from udr_integration.adapter import Adapter
from udr_integration.models import XRoadConfiguration

from .models import Clinic, Employee, Patient


class ClinicAdapter(Adapter):
    @cached_property
    def _clinic(self) -> Clinic | None:
        """The signed-in user's. The vendor's own staff have none."""
        return cast(Employee, self.request.user).clinic

    def may_book_for(self, patient: Patient) -> bool:
        return self._clinic is not None and patient.clinic_id == self._clinic.pk

    def organizations(self) -> list[str] | None:
        """An admin or auditor who belongs to a clinic sees only that one.

        All of them take a right, which a superuser has. A forgotten clinic must disclose nobody.
        """
        if self._clinic is None:
            sees_all = cast(Employee, self.request.user).has_perm("clinic.view_all_clinics")
            return None if sees_all else []
        configuration = self._clinic.configuration
        return [configuration.organization_code] if configuration else []

    def choose_configuration(
        self, patient: Patient, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        if self._clinic is None:
            return None
        for configuration in active:
            if configuration.pk == self._clinic.configuration_id:
                return configuration
        return None
