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
from django.utils.functional import Promise

from udr_integration.adapter import primary_database_of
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
        """Read the codes and names from `obj`, and return them as a `Subject`.

        `obj` is a patient, or a referral if `is_referral` is true.
        """
        reader = Reader()
        return reader.subject(reader.patient_of(obj), obj) if is_referral else reader.subject(obj)

    def digest(self, key: str, secret: str | bytes | None = None) -> str:
        """Return a digest of `key`, the personal code and the referral's number and OID.

        `key` is the adapter's key for the patient or referral. A button stores the digest, so that
        the app can refuse a click if `key` now refers to a different person.

        The digest is an HMAC, because a plain hash of a personal code could be reversed by trying
        every code. Names are left out and codes are normalized, so correcting a name or removing a
        space does not break the button.
        """
        code = codes.compact(self.person.code)
        text = json.dumps([key, code, self.referral_code, codes.bare_oid(self.referral_oid)])
        return salted_hmac("udr_integration.subject", text, secret, algorithm="sha256").hexdigest()

    def has_digest(self, key: str, digest: str) -> bool:
        secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
        return any(constant_time_compare(self.digest(key, each), digest) for each in secrets)


class Reader:
    """Reads values from a user, patient or referral, as the `UDR_*_FIELDS` settings say.

    With `from_primary=True`, a related row that came from a replica is read again from the primary
    database. After a personal code is corrected, a lagging replica may still hold the old code.
    """

    def __init__(self, *, from_primary: bool = False) -> None:
        self._from_primary = from_primary

    def staff(self, user: object) -> Person:
        return Person(*self._texts("UDR_STAFF_FIELDS", user, "code", "first_name", "last_name"))

    def subject(self, patient: object, referral: object = None) -> Subject:
        names = ("personal_code", "first_name", "last_name")
        person = Person(*self._texts("UDR_PATIENT_FIELDS", _present(patient), *names))
        if referral is None:
            return Subject(patient, person)
        code, oid = self._texts("UDR_REFERRAL_FIELDS", referral, "code", "oid")
        return Subject(
            patient, person, referral, codes.without_marks(code), codes.without_marks(oid)
        )

    def patient_of(self, referral: object) -> object:
        setting = "UDR_REFERRAL_FIELDS"
        return self._value(setting, "patient", conf.fields(setting)["patient"], _present(referral))

    def _texts(self, setting: str, obj: object, *names: str) -> list[str]:
        """Return the values of the named fields of `obj`, as text.

        The field mapping in `setting` says where to find each value. A missing value becomes "".
        """
        sources = conf.fields(setting)
        return [
            _as_text(setting, name, self._value(setting, name, sources[name], obj))
            for name in names
        ]

    def _value(self, setting: str, name: str, source: Source, obj: object) -> object:
        """Read one value from `obj`, using `source`, which is a dotted path or a function.

        Return None if the path leads to a related row or a list item that does not exist.
        """
        try:
            return self._follow(obj, source)
        except ObjectDoesNotExist:
            return None
        except (AttributeError, KeyError) as error:
            detail = f"{setting}[{name!r}] cannot be read from {obj.__class__.__name__}"
            raise UdrError("wrong_mapping", detail) from only_under_debug(error)

    def _follow(self, value: Any, source: Source) -> object:
        if source is None:
            return None
        if callable(source):
            return source(value)
        for step in source.split("."):
            if value is None:
                break
            if self._from_primary and isinstance(value, Model):
                value = _as_on_the_primary(value)
            value = _look_up(value, step)
            if callable(value) and not isinstance(value, Manager):
                value = value()
        return value


def _present(obj: object) -> object:
    # A template gives "" for a variable that it does not have.
    if obj is None or obj == "":
        raise UdrError("not_found")
    return obj


def _as_on_the_primary(row: Model) -> Model:
    """Return the row as read from the primary database.

    A row that came from a replica is fetched again. Any other row is returned unchanged.
    """
    database = primary_database_of(row)
    if row._state.adding or row._state.db == database:
        return row
    return row._meta.model._base_manager.using(database).get(pk=row.pk)


def _as_text(setting: str, name: str, value: Any) -> str:
    """Convert a value that was read from a user, patient or referral to text.

    Raise the error `wrong_mapping` for a value such as a list or a model instance. For such a
    value, `str` gives text like "['Mari']" instead of a name or a code.
    """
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


def _look_up(value: Any, step: str) -> object:
    """Return the dict value, list item or attribute of `value` that is named by `step`.

    `step` is one part of a dotted path, such as `0` in `names.0.family`.
    """
    if isinstance(value, Mapping):
        return value[int(step) if step.isdecimal() and step not in value else step]
    # Text is not indexed, because that would send the first letter of a name in place of the name.
    if step.isdecimal() and hasattr(value, "__getitem__") and not isinstance(value, str | Promise):
        try:
            return value[int(step)]
        except IndexError:
            return None
    return getattr(value, step)
