"""The host's side of one request, as every door sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from django.http import HttpRequest
from django.utils.module_loading import import_string

from ..adapter import Adapter
from ..audit.actors import Actor
from ..conf import conf
from ..digiregistratuur import Client, Filters, Patient, Referral, Representer
from ..errors.catching import required, tried
from ..models import XRoadConfiguration
from ..models.configuration import client_of
from ..xroad import UdrError
from .mappings import Person, Subject, read_staff

T = TypeVar("T")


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


class Host:
    """Remembers its answers, so that 200 buttons cost the queries of one."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request

    @classmethod
    def of(cls, request: HttpRequest) -> "Host":
        return kept_on(request, "host", cls)

    @cached_property
    def adapter(self) -> Adapter:
        adapter: type[Adapter] = import_string(conf.adapter)
        return kept_on(self.request, "adapter", adapter)

    @cached_property
    def has_permission(self) -> bool:
        return self.request.user.is_authenticated and self.adapter.has_permission()

    @cached_property
    def staff(self) -> Person | UdrError:
        return tried(lambda: read_staff(self.request.user))

    def actor(self) -> Actor:
        return Actor.of(self.request)

    def require_permission(self, subject: Subject) -> None:
        if not (self.has_permission and self.adapter.may_book_for(subject.patient)):
            raise UdrError("not_permitted")

    def configuration(self, patient: object) -> XRoadConfiguration:
        chosen = self.adapter.choose_configuration(patient, list(self._active))
        if chosen is not None and chosen.is_active:
            return chosen
        raise UdrError("ambiguous_configuration" if len(self._active) > 1 else "not_configured")

    def call(
        self, subject: Subject, configuration: XRoadConfiguration, filters: Mapping[str, str]
    ) -> Call:
        client, strict = client_of(configuration), configuration.check_codes
        staff, patient = required(self.staff), subject.person
        is_referral = subject.referral is not None
        return Call(
            client,
            Representer(staff.code, staff.first_name, staff.last_name, check_code=strict),
            Patient(patient.code, patient.first_name, patient.last_name, check_code=strict),
            Referral(subject.referral_code, subject.referral_oid) if is_referral else None,
            Filters(**filters),
        )

    @cached_property
    def _active(self) -> list[XRoadConfiguration]:
        return list(XRoadConfiguration.objects.filter(is_active=True))


def kept_on(request: HttpRequest, name: str, make: Callable[[HttpRequest], T]) -> T:
    """One for each request."""
    kept, key = request.__dict__, f"_udr_{name}"
    if key not in kept:
        kept[key] = make(request)
    value: T = kept[key]
    return value
