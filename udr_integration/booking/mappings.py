"""Reads values from the host's objects, as the `UDR_*_FIELDS` settings describe.

The values become text here. Whether they are valid codes and names is checked later.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Manager, Model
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
    """Holds the host's patient, the referral if there is one, and the values read from them."""

    patient: object
    person: Person
    referral: object = None
    referral_code: str = ""
    referral_oid: str = ""

    @classmethod
    def read(cls, obj: object, *, is_referral: bool = False) -> "Subject":
        if is_referral:
            return cls.of_referral(obj, read_referrals_patient(obj))
        return cls(obj, _patient(obj))

    @classmethod
    def of_referral(cls, referral: object, patient: object) -> "Subject":
        code, oid = _read_texts("UDR_REFERRAL_FIELDS", referral, "code", "oid")
        person = _patient(patient)
        return cls(patient, person, referral, codes.without_marks(code), codes.without_marks(oid))

    def digest(self, key: str, secret: str | bytes | None = None) -> str:
        """Return a digest that ties a button to this person and referral.

        The key alone is not enough, because a row's key can pass to another person. The digest is
        an HMAC, because a plain hash of a personal code can be reversed by trying every code. It
        leaves out names and the spelling of codes, so that tidying them does not break a button.
        """
        code = codes.compact(self.person.code)
        text = json.dumps([key, code, self.referral_code, codes.bare_oid(self.referral_oid)])
        return salted_hmac("udr_integration.subject", text, secret, algorithm="sha256").hexdigest()

    def has_digest(self, key: str, digest: str) -> bool:
        secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
        return any(constant_time_compare(self.digest(key, each), digest) for each in secrets)


def read_staff(user: object) -> Person:
    return Person(*_read_texts("UDR_STAFF_FIELDS", user, "code", "first_name", "last_name"))


def read_referrals_patient(referral: object) -> object:
    setting = "UDR_REFERRAL_FIELDS"
    return _read(setting, "patient", conf.fields(setting)["patient"], _present(referral))


def _patient(obj: object) -> Person:
    names = ("personal_code", "first_name", "last_name")
    return Person(*_read_texts("UDR_PATIENT_FIELDS", _present(obj), *names))


def _present(obj: object) -> object:
    # A template gives "" for a variable that it does not have.
    if obj is None or obj == "":
        raise UdrError("not_found")
    return obj


def _read_texts(setting: str, obj: object, *names: str) -> list[str]:
    """Return the named values of the object as text. A missing value is an empty string."""
    sources = conf.fields(setting)
    return [_as_text(setting, name, _read(setting, name, sources[name], obj)) for name in names]


def _as_text(setting: str, name: str, value: Any) -> str:
    """Return the value as text, or raise `wrong_mapping` if `str` would only describe the value."""
    if value is None or type(value) is str:
        return trimmed(value)
    text_comes_from = _package_that_defines_str(value)
    if text_comes_from == "enum":  # `str` would give the member's name, as in `Oid.REFERRAL`.
        return _as_text(setting, name, value.value)
    is_text_or_number = isinstance(value, str | int) and not isinstance(value, bool)
    # Python's own `__str__` gives text such as "['Mari']", and Pydantic's gives "given='Mari'".
    # A model's `__str__` gives a label for the row, which is not one of the row's values.
    is_description = text_comes_from in {"builtins", "pydantic"} or isinstance(
        value, Model | Manager
    )
    if is_description and not is_text_or_number:
        detail = f"{setting}[{name!r}] gives a {value.__class__.__name__}, which is not text"
        raise UdrError("wrong_mapping", detail)
    return trimmed(value)


def _package_that_defines_str(value: object) -> str:
    method = value.__class__.__str__
    # A method that is written in C knows only its class, and not its module.
    return str(getattr(method, "__objclass__", method).__module__).partition(".")[0]


def _read(setting: str, name: str, source: Source, obj: object) -> object:
    """Return one mapped value, or None if a related row or a list's item is missing on the way."""
    try:
        return _follow(obj, source)
    except ObjectDoesNotExist:
        return None
    except (AttributeError, KeyError) as error:
        detail = f"{setting}[{name!r}] cannot be read from {obj.__class__.__name__}"
        raise UdrError("wrong_mapping", detail) from only_under_debug(error)


def _follow(value: Any, source: Source) -> object:
    if source is None:
        return None
    if callable(source):
        return source(value)
    for step in source.split("."):
        if value is None:
            break
        value = _look_up(value, step)
        if callable(value) and not isinstance(value, Manager):
            value = value()
    return value


def _look_up(value: Any, step: str) -> object:
    """Return the key, list item or attribute that one step of a dotted path names."""
    if isinstance(value, Mapping):
        return value[int(step) if step.isdecimal() and step not in value else step]
    # Text is not indexed, because that would send the first letter of a name in place of the name.
    if step.isdecimal() and hasattr(value, "__getitem__") and not isinstance(value, str):
        try:
            return value[int(step)]
        except IndexError:
            return None
    return getattr(value, step)
