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
        """Return whether the subject is the patient and referral that the user's page showed."""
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
        """Look up the current patient and referral, without comparing them with the page."""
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
        """Return the found patient and referral, or raise `record_changed` if the page showed
        others.

        Audit records and signals use this property and never `found`. A refusal therefore cannot
        name a person whom the user did not see.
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
        """Return whether the default `find` does the lookup, and not the host's own code."""
        return self._launch.obj is None and not self._context.adapter_finds

    def _still_there(self, patient: object) -> object:
        """Return a referral's patient, or None if the patient's default manager hides the row.

        A foreign key bypasses the default manager. Without this extra query, the portal could be
        opened for a soft-deleted patient. `booking.check` skips the query, because a host may call
        `booking.check` for every row of a list.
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
