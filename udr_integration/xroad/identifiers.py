"""The X-Road identifiers of a subsystem and of a service."""

import re
from dataclasses import dataclass

from .exceptions import InvalidValue, Reason
from .values import set_fields, text, visible

_MAX_PART = 255
_PART = re.compile(r"[A-Za-z0-9'()+,\-.=?_]+")


def identifier(value: object, field: str) -> str:
    part = text(value, field, _MAX_PART)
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
        set_fields(self, code=identifier(self.code, "service_code"))
        if self.version:
            set_fields(self, version=identifier(self.version, "service_version"))


def parse_subsystem(pasted: str, field: str) -> Subsystem:
    """Parse a subsystem's full identifier, as copied from a security server's pages or logs."""
    parts = [part.strip() for part in re.split("[:/]", _unquoted(pasted))]
    object_type = ""
    if parts[0].upper() in {"SUBSYSTEM", "MEMBER"}:
        object_type = parts.pop(0).upper()
    if len(parts) == 3 and object_type != "SUBSYSTEM":
        raise InvalidValue(field, Reason.IS_A_MEMBER)
    if len(parts) != 4:
        raise InvalidValue(field, Reason.NOT_A_SUBSYSTEM)
    try:
        return Subsystem(*parts)
    except InvalidValue:
        raise InvalidValue(field, Reason.NOT_A_SUBSYSTEM) from None


def _unquoted(pasted: str) -> str:
    stripped = visible(pasted).strip().strip('"“”„<>[]:/')
    # An identifier may contain these characters, so only a pair that encloses it is removed.
    for opening, closing in (("'", "'"), ("(", ")")):
        if stripped.startswith(opening) and stripped.endswith(closing):
            return stripped[1:-1]
    return stripped
