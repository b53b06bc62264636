"""The portal's adapter, which limits each user to their own clinic's patients and records.

A clinic has no foreign key to its X-Road configurations or audit records. They are matched by the
clinic's registry code instead, so an admin can replace or delete a configuration without editing
the clinic.
"""

from functools import cached_property
from typing import cast

from udr_integration.adapter import Adapter
from udr_integration.models import XRoadConfiguration

from .models import Clinic, Employee, Patient


class ClinicAdapter(Adapter):
    @cached_property
    def _user_clinic(self) -> Clinic | None:
        """Return the signed-in user's clinic, or None for a user such as the vendor's own staff."""
        return cast(Employee, self.request.user).clinic

    def may_book_for(self, patient: Patient) -> bool:
        return self._user_clinic is not None and patient.clinic_id == self._user_clinic.pk

    def organizations(self) -> list[str] | None:
        """Return the registry codes whose records and configurations the user may see.

        A user who has no clinic sees nothing, unless they have the `view_all_clinics` permission.
        With that permission the result is None, which means every clinic. The permission is
        required so that leaving an auditor's clinic empty by mistake does not reveal every clinic's
        patients.
        """
        if self._user_clinic is None:
            sees_all = cast(Employee, self.request.user).has_perm("clinic.view_all_clinics")
            return None if sees_all else []
        code = self._user_clinic.registry_code
        return [code] if code else []

    def choose_configuration(
        self, patient: Patient | None, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        """Return the newest active configuration with the registry code of the patient's clinic.

        The attempt is recorded under the chosen configuration's registry code, even if the attempt
        is refused. This choice therefore also decides which clinic's auditor sees the record.
        """
        clinic = self._clinic_of(patient)
        if clinic is None or not clinic.registry_code:
            return None
        matching = [each for each in active if each.organization_code == clinic.registry_code]
        return max(matching, key=lambda each: each.pk, default=None)

    def _clinic_of(self, patient: Patient | None) -> Clinic | None:
        """Return the patient's clinic, or the user's clinic if the patient is not known."""
        own = self._user_clinic
        # The user's clinic is already loaded, so reusing it saves a query for each button.
        if patient is None or (own is not None and patient.clinic_id == own.pk):
            return own
        return patient.clinic
