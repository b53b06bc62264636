"""The host's side of one request, as every door sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from django.http import HttpRequest
from django.utils.functional import cached_property
from django.utils.module_loading import import_string

from ..adapter import Adapter
from ..audit.chain.actors import Actor
from ..audit.review.scope import Scope
from ..conf import conf
from ..connection.client_certificates import client_for
from ..digiregistratuur import Client, Filters, Patient, Referral, Representer
from ..errors.catching import optional, required, tried
from ..models import XRoadConfiguration
from ..xroad import UdrError
from .mappings import Person, Subject, read_staff

T = TypeVar("T")
_values = attrgetter(*(field.attname for field in XRoadConfiguration._meta.fields))


@dataclass(frozen=True, repr=False)
class Call:
    """A token request with every value checked."""

    client: Client
    staff: Representer
    patient: Patient
    referral: Referral | None
    filters: Filters

    def send(self, message_id: str) -> str:
        return self.client.login_url(
            self.staff,
            self.patient,
            referral=self.referral,
            filters=self.filters,
            message_id=message_id,
        )


class BookingContext:
    """Remembers its answers, so that 200 buttons cost the queries of one."""

    def __init__(self, request: HttpRequest, *, may_write: bool = False) -> None:
        self.request = request
        self._may_write = may_write  # Drawing and checking change nothing.
        self.user: Any = getattr(request, "user", None)  # An API host may have set none.
        self._callers: dict[object, tuple[Client, Representer] | UdrError] = {}
        self.log_failure: UdrError | None = None  # A page waits for a locked log only once.

    @classmethod
    def of(cls, request: HttpRequest) -> "BookingContext":
        return kept_on(request, "host", cls)

    @cached_property
    def adapter(self) -> Adapter:
        adapter: type[Adapter] = import_string(conf.adapter)
        return kept_on(self.request, "adapter", adapter)

    @property
    def is_signed_in(self) -> bool:
        return bool(self.user is not None and self.user.is_authenticated)

    def has_permission(self) -> bool:
        return required(self._permission)

    @cached_property
    def staff(self) -> Person | UdrError:
        return tried(lambda: read_staff(self.user))

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.adapter.organizations())

    def actor(self) -> Actor:
        """Whoever is really at the keyboard."""
        return Actor.of(self.request, optional(self._impersonator))

    def require_own_session(self) -> None:
        if name := required(self._impersonator):
            raise UdrError("impersonated", f"{name} was signed in as {self.user.get_username()}")

    def require_permission(self, subject: Subject) -> None:
        if not (self.has_permission() and self.adapter.may_book_for(subject.patient)):
            raise UdrError("not_permitted")

    def configuration(self, patient: object) -> XRoadConfiguration:
        active = required(self._active)
        chosen = self.adapter.choose_configuration(patient, list(active))
        if chosen is not None and chosen.is_active:
            return chosen
        raise UdrError("ambiguous_configuration" if len(active) > 1 else "not_configured")

    def has_no_way_to_choose(self) -> bool:
        """Several configurations are active, and the adapter has no rule of its own."""
        has_rule = type(self.adapter).choose_configuration is not Adapter.choose_configuration
        return not has_rule and len(optional(self._active) or ()) > 1

    def call(
        self, subject: Subject, configuration: XRoadConfiguration, filters: Mapping[str, str]
    ) -> Call:
        client, staff = self._caller(configuration)
        patient, strict = subject.person, configuration.check_codes
        is_referral = subject.referral is not None
        return Call(
            client,
            staff,
            Patient(patient.code, patient.first_name, patient.last_name, check_code=strict),
            Referral(subject.referral_code, subject.referral_oid) if is_referral else None,
            Filters(**filters),
        )

    # These remember a failure too: a locked table is not waited for 200 times.

    def _caller(self, configuration: XRoadConfiguration) -> tuple[Client, Representer]:
        def make() -> tuple[Client, Representer]:
            client = client_for(configuration, may_write=self._may_write)
            staff = required(self.staff)
            names = (staff.first_name, staff.last_name)
            return client, Representer(staff.code, *names, check_code=configuration.check_codes)

        key = _values(configuration)  # Not its number: an adapter may have changed it in memory.
        if key not in self._callers:
            self._callers[key] = tried(make)
        return required(self._callers[key])

    @cached_property
    def _permission(self) -> bool | UdrError:
        return tried(lambda: self.is_signed_in and bool(self.adapter.has_permission()))

    @cached_property
    def _impersonator(self) -> str | UdrError:
        return tried(lambda: str(self.adapter.impersonator() or ""))

    @cached_property
    def _active(self) -> list[XRoadConfiguration] | UdrError:
        return tried(lambda: list(XRoadConfiguration.objects.filter(is_active=True)))


def kept_on(request: HttpRequest, name: str, make: Callable[[HttpRequest], T]) -> T:
    """One for each request and user: an API framework may sign a user in late."""
    user, key = getattr(request, "user", None), f"_udr_{name}"
    kept: tuple[object, T] | None = request.__dict__.get(key)
    if kept is None or kept[0] is not user:
        kept = request.__dict__[key] = (user, make(request))
    return kept[1]
