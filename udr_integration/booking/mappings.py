"""Reading a host's objects through the `UDR_*_FIELDS` settings: read, but not yet checked."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.utils.crypto import constant_time_compare, salted_hmac

from udr_integration.conf import Source, conf
from udr_integration.digiregistratuur import codes
from udr_integration.errors.catching import only_under_debug
from udr_integration.xroad import UdrError
from udr_integration.xroad.values import trimmed


@dataclass(frozen=True, repr=False)
class Person:
    code: str = ""
    first_name: str = ""
    last_name: str = ""

    @property
    def full_name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip()


@dataclass(frozen=True, repr=False)
class Subject:
    """A host's patient and perhaps a referral, with their mapped values."""

    patient: object
    person: Person
    referral: object = None
    referral_code: str = ""
    referral_oid: str = ""

    @classmethod
    def read(cls, obj: object, *, is_referral: bool = False) -> "Subject":
        if not is_referral:
            return cls(obj, _patient(obj))
        values = _read("UDR_REFERRAL_FIELDS", _present(obj))
        patient = values["patient"]
        return cls(patient, _patient(patient), obj, trimmed(values["code"]), trimmed(values["oid"]))

    def digest(self, key: str, secret: str | bytes | None = None) -> str:
        """What binds a button to this person and referral, since a row's key can pass to another.

        It is an HMAC, because a plain hash of a personal code can be reversed by trying them all.
        The codes are as they would be sent, and names are left out, so tidying changes nothing.
        """
        code = codes.compact(self.person.code)
        text = json.dumps([key, code, self.referral_code, codes.bare_oid(self.referral_oid)])
        return salted_hmac("udr_integration.subject", text, secret, algorithm="sha256").hexdigest()

    def has_digest(self, key: str, digest: str) -> bool:
        secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
        return any(constant_time_compare(self.digest(key, each), digest) for each in secrets)


def read_staff(user: object) -> Person:
    values = _read("UDR_STAFF_FIELDS", user)
    return _person(values["code"], values)


def _patient(obj: object) -> Person:
    values = _read("UDR_PATIENT_FIELDS", _present(obj))
    return _person(values["personal_code"], values)


def _person(code: object, values: Mapping[str, object]) -> Person:
    return Person(trimmed(code), trimmed(values["first_name"]), trimmed(values["last_name"]))


def _present(obj: object) -> object:
    # A template gives "" for a variable that it does not have.
    if obj is None or obj == "":
        raise UdrError("not_found")
    return obj


def _read(setting: str, obj: object) -> dict[str, object]:
    """The mapped values. A missing relation on the way gives None."""
    values: dict[str, object] = {}
    for name, source in conf.fields(setting).items():
        try:
            values[name] = _follow(obj, source)
        except ObjectDoesNotExist:
            values[name] = None
        except (AttributeError, KeyError) as error:
            detail = f"{setting}[{name!r}] cannot be read from {obj.__class__.__name__}"
            raise UdrError("wrong_mapping", detail) from only_under_debug(error)
    return values


def _follow(value: Any, source: Source) -> object:
    if source is None:
        return None
    if callable(source):
        return source(value)
    for step in source.split("."):
        if value is None:
            break
        value = value[step] if isinstance(value, Mapping) else getattr(value, step)
        if callable(value):
            value = value()
    return value
