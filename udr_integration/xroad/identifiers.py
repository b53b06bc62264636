"""X-Road identifiers: who calls, and which service."""

import re
from dataclasses import dataclass

from .exceptions import InvalidValue, Reason
from .values import INVISIBLE, set_fields, text

_BLANKS = re.compile(rf"[{INVISIBLE}]|^\s+|\s+$|\s*(?=[:/])|(?<=[:/])\s*")
_PART = re.compile(r"[A-Za-z0-9'()+,\-.=?_]+")


def identifier(value: object, field: str) -> str:
    part = text(value, field, 255)
    if not _PART.fullmatch(part):
        raise InvalidValue(field, Reason.NOT_AN_IDENTIFIER)
    return part


@dataclass(frozen=True)
class Subsystem:
    instance: str
    member_class: str
    member_code: str
    subsystem_code: str

    def __post_init__(self) -> None:
        set_fields(
            self,
            instance=identifier(self.instance, "instance"),
            member_class=identifier(self.member_class, "member_class"),
            member_code=identifier(self.member_code, "member_code"),
            subsystem_code=identifier(self.subsystem_code, "subsystem_code"),
        )

    def __str__(self) -> str:
        return f"{self.instance}/{self.member_class}/{self.member_code}/{self.subsystem_code}"


@dataclass(frozen=True)
class ServiceId:
    provider: Subsystem
    code: str
    version: str = ""

    def __post_init__(self) -> None:
        set_fields(
            self,
            code=identifier(self.code, "service_code"),
            version=self.version and identifier(self.version, "service_version"),
        )


def parse_subsystem(pasted: str, field: str) -> Subsystem:
    """A whole identifier, as a security server's pages or logs spell it."""
    whole = _BLANKS.sub("", pasted).strip('"“”„<>[]:/')
    parts = re.split("[:/]", whole[1:-1] if whole[:1] + whole[-1:] in {"''", "()"} else whole)
    kind = parts.pop(0).upper() if parts[0].upper() in {"SUBSYSTEM", "MEMBER"} else ""
    if len(parts) == 3 and kind != "SUBSYSTEM":
        raise InvalidValue(field, Reason.IS_A_MEMBER)
    if len(parts) != 4 or not all(len(part) <= 255 and _PART.fullmatch(part) for part in parts):
        raise InvalidValue(field, Reason.NOT_A_SUBSYSTEM)
    return Subsystem(*parts)
