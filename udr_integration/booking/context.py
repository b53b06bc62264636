"""Caches the user and the results of the host project's adapter during one request."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from django.http import HttpRequest
from django.utils.functional import cached_property
from django.utils.module_loading import import_string

from udr_integration.adapter import Adapter
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.review.scope import Scope
from udr_integration.conf import conf
from udr_integration.connection.client_certificates import client_for
from udr_integration.db.routing import on_primary
from udr_integration.digiregistratuur import Client, Filters, Patient, Referral, Representer
from udr_integration.errors.catching import guarded_property
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from .mappings import Person, Reader, Subject

T = TypeVar("T")
_NO_FILTERS = Filters()  # Most buttons have none, and a long list need not check that each time.
_field_values = attrgetter(*(field.attname for field in XRoadConfiguration._meta.fields))


@dataclass(frozen=True, repr=False)
class Call:
    """Holds the checked values of one request for a login URL."""

    client: Client
    staff: Representer
    patient: Patient
    referral: Referral | None
    filters: Filters

    def send(self, message_id: str) -> str:
        """Ask TEHIK's service for a login URL and return it."""
        return self.client.login_url(
            self.staff,
            self.patient,
            referral=self.referral,
            filters=self.filters,
            message_id=message_id,
        )


class BookingContext:
    """Caches the user's permission, the configurations and other lookups for one request.

    The booking buttons on a page share this cache, so that each lookup runs only once.
    """

    def __init__(self, request: HttpRequest, *, may_write: bool = False) -> None:
        self.request = request
        self.may_write = may_write  # It is False while a button is drawn or checked.
        self.user: Any = getattr(request, "user", None)  # An API request may have no user.
        # A failure is remembered so that a page waits for a locked audit log only once.
        self.history_failure: UdrError | None = None
        self._callers: dict[object, _Caller] = {}

    @classmethod
    def of(cls, request: HttpRequest) -> "BookingContext":
        return cached_on_request(request, "context", cls)

    @cached_property
    def adapter(self) -> Adapter:
        adapter_class: type[Adapter] = import_string(conf.adapter)
        return cached_on_request(self.request, "adapter", adapter_class)

    @property
    def is_signed_in(self) -> bool:
        return bool(self.user is not None and self.user.is_authenticated)

    @guarded_property
    def has_permission(self) -> bool:
        return self.is_signed_in and bool(self.adapter.has_permission())

    @guarded_property
    def staff(self) -> Person:
        return Reader().staff(self.user)

    @guarded_property
    def impersonator(self) -> str:
        return str(self.adapter.impersonator() or "")

    @guarded_property
    def active_configurations(self) -> list[XRoadConfiguration]:
        return list(on_primary(XRoadConfiguration).filter(is_active=True))

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.adapter.organizations())

    @property
    def adapter_chooses(self) -> bool:
        """Return whether the host's adapter defines its own `choose_configuration`."""
        return type(self.adapter).choose_configuration is not Adapter.choose_configuration

    @property
    def adapter_finds(self) -> bool:
        """Return whether the host's adapter defines its own `find`."""
        return type(self.adapter).find is not Adapter.find

    def actor(self) -> Actor:
        """Return the user to name in the audit log.

        If someone is signed in as another user, return the real user and not the impersonated one.
        """
        impersonator = ""
        with suppress(UdrError):
            impersonator = self.impersonator
        return Actor.of(self.request, impersonator)

    def configuration_for(self, patient: object) -> XRoadConfiguration:
        active = self.active_configurations
        chosen = self.adapter.choose_configuration(patient, list(active))
        # The adapter may return a copy from a lagging replica, so a saved configuration must be
        # among the active ones. The adapter may also return an unsaved configuration.
        if chosen is not None and chosen.is_active and (chosen in active or chosen.pk is None):
            return chosen
        if len(active) > 1 and not self.adapter_chooses:
            raise UdrError("ambiguous_configuration")
        raise UdrError("not_configured")

    def prepare_call(
        self, subject: Subject, configuration: XRoadConfiguration, filters: Mapping[str, str]
    ) -> Call:
        """Check the values for an X-Road call, and return them as a `Call`.

        Raise `InvalidValue` if one of the values cannot be sent.
        """
        caller = self._caller(configuration)
        client, staff = caller.client, caller.staff
        person = subject.person
        patient = Patient(
            person.code, person.first_name, person.last_name, check_code=configuration.check_codes
        )
        referral = None
        if subject.referral is not None:
            referral = Referral(subject.referral_code, subject.referral_oid)
        return Call(
            client, staff, patient, referral, Filters(**filters) if filters else _NO_FILTERS
        )

    def _caller(self, configuration: XRoadConfiguration) -> "_Caller":
        # The id is not enough as a key, because an adapter may change a configuration in memory.
        key = _field_values(configuration)
        if key not in self._callers:
            self._callers[key] = _Caller(self, configuration)
        return self._callers[key]


class _Caller:
    """Caches one configuration's `Client` and the staff member who is booking.

    Neither value depends on the patient, so the buttons on a page can share them.
    """

    def __init__(self, context: BookingContext, configuration: XRoadConfiguration) -> None:
        self._context = context
        self._configuration = configuration

    @guarded_property
    def client(self) -> Client:
        return client_for(self._configuration, may_write=self._context.may_write)

    @guarded_property
    def staff(self) -> Representer:
        staff = self._context.staff
        check_code = self._configuration.check_codes
        return Representer(staff.code, staff.first_name, staff.last_name, check_code=check_code)


def cached_on_request(request: HttpRequest, name: str, make: Callable[[HttpRequest], T]) -> T:
    """Return a value that is cached on the request, calling `make` the first time.

    If `request.user` has changed, `make` is called again. An API framework may authenticate the
    user after the value was first cached.
    """
    user = getattr(request, "user", None)
    cache: dict[str, tuple[object, T]] = vars(request).setdefault("_udr_cache", {})
    if name in cache:
        made_for, value = cache[name]
        if made_for is user:
            return value
    value = make(request)
    cache[name] = (user, value)
    return value
