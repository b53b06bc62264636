"""Describes a request to open the portal, and looks up the patient that the request is about."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

from django.db.models import Model

from udr_integration.adapter import primary_database_of
from udr_integration.digiregistratuur import codes
from udr_integration.errors.catching import guarded_property
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from .context import BookingContext
from .mappings import Reader, Subject

REFERRAL = "referral"
SEARCH = "search"
# The default of `shown_code` and `shown_referral_code`. It is not None, because a front end that
# forgets to send the value gives None, and that must be refused.
NOT_GIVEN = object()


@dataclass(frozen=True, repr=False)
class LaunchRequest:
    """Describes what the user asked to open, whether by a button or through a host's own view."""

    kind: str = ""  # REFERRAL or SEARCH. It is empty if the button could not be read.
    filters: Mapping[str, str] = field(default_factory=dict)
    refusal: UdrError | None = None  # Set if the view has already refused, as for an old button.

    # A button gives the key of the patient or referral, and a digest of what the page showed.
    key: str = ""
    digest: str = ""

    # A host's own view gives the patient or referral itself, and the codes that the page showed.
    obj: object = None
    shown_code: object = NOT_GIVEN
    shown_referral_code: object = NOT_GIVEN

    def was_shown(self, subject: Subject) -> bool:
        """Return whether `subject` matches the patient and referral that the user saw."""
        if self.digest and not subject.has_digest(self.key, self.digest):
            return False
        for shown, found, tidy in (
            (self.shown_code, subject.person.code, codes.compact),
            (self.shown_referral_code, subject.referral_code, codes.without_marks),
        ):
            if shown is not NOT_GIVEN and (not tidy(shown) or tidy(shown) != tidy(found)):
                return False
        return True


class Target:
    """Looks up the patient and the configuration of a launch request, each only once."""

    def __init__(self, context: BookingContext, launch: LaunchRequest) -> None:
        self._context = context
        self._launch = launch

    @guarded_property
    def found(self) -> Subject:
        """Look up and return the patient and referral, with their current values.

        The values may have changed since the page was shown. Use the `subject` property to get
        values that are checked against what the user saw.
        """
        launch = self._launch
        if launch.refusal and not launch.kind:  # The button could not be read.
            raise launch.refusal
        obj = self._context.adapter.find(launch.key) if launch.obj is None else launch.obj
        reader = Reader(from_primary=self._is_found_by_the_app)
        if launch.kind == SEARCH:
            return reader.subject(obj)
        return reader.subject(self._still_there(reader.patient_of(obj)), obj)

    @guarded_property
    def subject(self) -> Subject:
        """Return the patient and referral, after checking that the user saw the same ones.

        Raise `record_changed` if they do not match what the user saw on the page. Audit records
        and signals use this property, so that they name only the person whom the user saw.
        """
        if not self._launch.was_shown(self.found):
            raise UdrError("record_changed")
        return self.found

    @guarded_property
    def configuration(self) -> XRoadConfiguration:
        return self._context.configuration_for(self.subject.patient)

    @property
    def subject_if_found(self) -> Subject | None:
        with suppress(UdrError):
            return self.subject
        return None

    @property
    def has_changed(self) -> bool:
        """Return whether the found patient or referral differs from what the page showed."""
        try:
            _ = self.subject
        except UdrError as error:
            return error.code == "record_changed"
        return False

    @property
    def _is_found_by_the_app(self) -> bool:
        """Return whether the app's default `find` looks up the patient or referral.

        Return False if the host's view passed in the object, or if the host's adapter defines its
        own `find`.
        """
        return self._launch.obj is None and not self._context.adapter_finds

    def _still_there(self, patient: object) -> object:
        """Fetch a referral's patient again, and return None if the patient is gone or hidden.

        A foreign key bypasses the default manager, so a referral can lead to a soft-deleted
        patient. This method therefore queries the default manager. The query is skipped during
        `booking.check`, which the host project may call for every row of a list.
        """
        is_saved_row = isinstance(patient, Model) and not patient._state.adding
        if not is_saved_row or not self._context.may_write or self._context.adapter_finds:
            return patient
        row = cast(Model, patient)
        database = primary_database_of(row) if self._is_found_by_the_app else row._state.db
        rows = row._meta.model._default_manager.using(database).filter(pk=row.pk)
        if database == row._state.db:  # Keep the instance, which may carry annotations.
            return row if rows.exists() else None
        return rows.first()
