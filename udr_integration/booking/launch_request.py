"""A request to open the portal, and the lookup of the patient that the request is about."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from django.db.models import Model

from udr_integration.adapter import primary_database_of
from udr_integration.digiregistratuur import codes
from udr_integration.errors.catching import guarded_property
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from .context import BookingContext
from .mappings import Subject, read_referrals_patient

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
    def subject(self) -> Subject:
        launch = self._launch
        if launch.refusal and not launch.kind:  # The button could not be read.
            raise launch.refusal
        obj = self._context.adapter.find(launch.key) if launch.obj is None else launch.obj
        if launch.kind == REFERRAL:
            subject = Subject.of_referral(obj, self._patient_of(obj))
        else:
            subject = Subject.read(obj)
        # The comparison is made here so that no refusal, record or signal can name another person.
        if not launch.was_shown(subject):
            raise UdrError("record_changed")
        return subject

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
        """Return whether the lookup led to another patient or referral than the page showed."""
        try:
            _ = self.subject
        except UdrError as error:
            return error.code == "record_changed"
        return False

    def _patient_of(self, referral: object) -> object:
        """Return the referral's patient, or None if the patient's default manager hides the row.

        Django follows a foreign key without the default manager, and perhaps on a replica. So a
        soft-deleted patient or an old personal code would go unnoticed without a second query.
        """
        patient = read_referrals_patient(referral)
        if self._context.adapter_finds or not isinstance(patient, Model) or patient._state.adding:
            return patient
        # A host's own view has chosen the database to read from. For a button, the app chooses.
        is_button = self._launch.obj is None
        database = primary_database_of(patient) if is_button else patient._state.db
        rows = patient._meta.model._default_manager.using(database).filter(pk=patient.pk)
        if database == patient._state.db:  # Keep the instance, which may carry annotations.
            return patient if rows.exists() else None
        return rows.first()
