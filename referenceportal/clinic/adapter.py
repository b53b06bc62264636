"""The portal's adapter, which limits each user to their own clinic's patients and records.

A clinic has no foreign key to its X-Road configurations or audit records. Instead, the adapter
finds the configurations and records by the clinic's registry code. An admin can therefore replace
or delete a configuration without editing the clinic.
"""

from functools import cached_property
from typing import cast

from udr_integration.adapter import Adapter
from udr_integration.models import XRoadConfiguration

from .models import Clinic, Employee, Patient


class ClinicAdapter(Adapter):
    @cached_property
    def _user_clinic(self) -> Clinic | None:
        """Return the signed-in user's clinic, or None if the user has no clinic.

        For example, the software vendor's own staff have no clinic.
        """
        return cast(Employee, self.request.user).clinic

    def may_book_for(self, patient: Patient) -> bool:
        return self._user_clinic is not None and patient.clinic_id == self._user_clinic.pk

    def organizations(self) -> list[str] | None:
        """Return the registry codes of the clinics whose data the user may see.

        The data consists of audit records and X-Road configurations. A user who belongs to a clinic
        sees only that clinic's data.

        A user who has no clinic needs the `view_all_clinics` permission. With the permission,
        return None, which means every clinic. Without it, return an empty list, so that an auditor
        whose clinic was left empty by mistake does not see every clinic's patients.
        """
        if self._user_clinic is None:
            sees_all = cast(Employee, self.request.user).has_perm("clinic.view_all_clinics")
            return None if sees_all else []
        code = self._user_clinic.registry_code
        return [code] if code else []

    def choose_configuration(
        self, patient: Patient | None, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        """Return the newest active X-Road configuration of the patient's clinic, or None.

        Configurations are matched to the clinic by registry code. The app stores the chosen
        configuration's registry code in the audit record, even if the booking attempt is refused.
        That registry code decides which clinic's auditors can see the record.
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
