"""What an entry point asks of the sequence, and whom that turns out to be about."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from udr_integration.errors.catching import guarded_property
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from .context import BookingContext
from .mappings import Subject

REFERRAL = "referral"
SEARCH = "search"


@dataclass(frozen=True, repr=False)
class LaunchRequest:
    kind: str = ""  # Empty if the entry point could not tell.
    obj: object = None  # The host's patient or referral,
    key: str = ""  # or the key by which the adapter finds it,
    digest: str = ""  # with the `Subject.digest` of whom the page showed.
    filters: Mapping[str, str] = field(default_factory=dict)
    refusal: UdrError | None = None  # The entry point's own, such as for an expired button.


class Target:
    """Whom a launch is about, and under which configuration. Each is looked up once."""

    def __init__(self, context: BookingContext, launch: LaunchRequest) -> None:
        self._context = context
        self._launch = launch

    @guarded_property
    def subject(self) -> Subject:
        launch = self._launch
        if launch.refusal and not launch.kind:  # The button could not be read.
            raise launch.refusal
        obj = self._context.adapter.find(launch.key) if launch.obj is None else launch.obj
        subject = Subject.read(obj, is_referral=launch.kind == REFERRAL)
        # Here, so that no refusal, record or signal can name the other person.
        if launch.digest and not subject.has_digest(launch.key, launch.digest):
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
