"""The host's side of one request, as both the tags and the click see it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.http import HttpRequest
from django.utils.module_loading import import_string

from ..adapter import Adapter
from ..conf import conf
from ..digiregistratuur import Client, Filters, Patient, Referral, Representer
from ..models import XRoadConfiguration
from ..xroad import UdrError
from ..xroad.values import trimmed
from . import mappings


@dataclass(frozen=True, repr=False)
class Subject:
    """A host's patient and perhaps a referral, with their mapped values: read, not yet judged."""

    patient: object
    patient_values: Mapping[str, Any]
    referral_values: Mapping[str, Any]

    @classmethod
    def read(cls, obj: object, *, is_referral: bool = False) -> "Subject":
        referral = mappings.read("UDR_REFERRAL_FIELDS", _present(obj)) if is_referral else {}
        patient = _present(referral["patient"] if is_referral else obj)
        return cls(patient, mappings.read("UDR_PATIENT_FIELDS", patient), referral)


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
    """Kept on the request, so that 200 buttons cost the queries of one."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.adapter: Adapter = import_string(conf.adapter)(request)

    @classmethod
    def of(cls, request: HttpRequest) -> "Host":
        if "_udr_host" not in vars(request):
            vars(request)["_udr_host"] = cls(request)
        host: Host = vars(request)["_udr_host"]
        return host

    @cached_property
    def has_permission(self) -> bool:
        return self.request.user.is_authenticated and self.adapter.has_permission()

    @cached_property
    def staff_values(self) -> Mapping[str, Any]:
        return mappings.read("UDR_STAFF_FIELDS", self.request.user)

    def require_permission(self, subject: Subject) -> None:
        if not (self.has_permission and self.adapter.may_book_for(subject.patient)):
            raise UdrError("not_permitted")

    def configuration(self, subject: Subject) -> XRoadConfiguration:
        chosen = self.adapter.choose_configuration(subject.patient, list(self._active))
        if chosen is not None and chosen.is_active:
            return chosen
        raise UdrError("ambiguous_configuration" if len(self._active) > 1 else "not_configured")

    def call(
        self, subject: Subject, configuration: XRoadConfiguration, filters: Mapping[str, str]
    ) -> Call:
        strict, referral = configuration.check_codes, subject.referral_values
        return Call(
            configuration._client(),
            Representer(**self.staff_values, check_code=strict),
            Patient(**subject.patient_values, check_code=strict),
            Referral(referral["code"], referral["oid"]) if referral else None,
            Filters(**filters),
        )

    @cached_property
    def _active(self) -> list[XRoadConfiguration]:
        return list(XRoadConfiguration.objects.filter(is_active=True))


def full_name(values: Mapping[str, Any]) -> str:
    return f"{trimmed(values['first_name'])} {trimmed(values['last_name'])}".strip()


def _present(obj: object) -> object:
    # A template gives "" for a variable that it does not have.
    if obj is None or obj == "":
        raise UdrError("not_found")
    return obj
