"""Defines the organisation, staff member, patient and referral that are sent in a request.

Each class checks its values when it is created. Personal data is left out of every `repr`.
"""

from dataclasses import KW_ONLY, dataclass

from udr_integration.xroad.values import set_fields, text

from . import codes

MAX_NAME = 200
MAX_ORGANIZATION_NAME = 255
MAX_REFERRAL_CODE = 128


@dataclass(frozen=True)
class Organization:
    code: str
    name: str
    _: KW_ONLY
    check_code: bool = True

    def __post_init__(self) -> None:
        set_fields(
            self,
            code=codes.registry_code(self.code, "organization_code", strict=self.check_code),
            name=text(self.name, "organization_name", MAX_ORGANIZATION_NAME),
        )


@dataclass(frozen=True, repr=False)
class Representer:
    """The staff member who books. `code` is a personal code or a healthcare worker's code."""

    code: str
    first_name: str = ""
    last_name: str = ""
    _: KW_ONLY
    check_code: bool = True

    def __post_init__(self) -> None:
        set_fields(self, code=codes.staff_code(self.code, "staff.code", strict=self.check_code))
        _set_names(self, "staff")


@dataclass(frozen=True, repr=False)
class Patient:
    personal_code: str
    first_name: str = ""
    last_name: str = ""
    _: KW_ONLY
    check_code: bool = True

    def __post_init__(self) -> None:
        code = codes.personal_code(self.personal_code, "patient.code", strict=self.check_code)
        set_fields(self, personal_code=code)
        _set_names(self, "patient")


@dataclass(frozen=True, repr=False)
class Referral:
    code: str
    oid: str

    def __post_init__(self) -> None:
        set_fields(
            self,
            code=text(codes.without_marks(self.code), "referral.code", MAX_REFERRAL_CODE),
            oid=codes.oid(self.oid, "referral.oid"),
        )


def _set_names(person: Representer | Patient, owner: str) -> None:
    # Names are optional, because the code identifies the person and a newborn may have no name.
    set_fields(
        person,
        first_name=text(person.first_name, f"{owner}.first_name", MAX_NAME, required=False),
        last_name=text(person.last_name, f"{owner}.last_name", MAX_NAME, required=False),
    )
