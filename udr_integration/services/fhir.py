"""Reads a service list that is a FHIR CodeSystem in JSON, either alone or in a Bundle."""

import calendar
import json
import re
from typing import Any

from django.utils.translation import gettext as _

from .entries import Entry, ServiceList, is_service_list, services_of, simplified
from .exceptions import ListError, WrongFile

JsonObject = dict[str, Any]


def read(text: str) -> ServiceList:
    resources = _resources(_parsed(text))
    code_systems = [each for each in resources if each.get("resourceType") == "CodeSystem"]
    if not code_systems:
        if any(each.get("resourceType") == "ValueSet" for each in resources):
            raise WrongFile(
                _(
                    "This file is a ValueSet, a version of the list that leaves out the services' "
                    "start and end dates."
                )
            )
        raise WrongFile(
            _("This JSON file is not a service list, because it contains no FHIR CodeSystem.")
        )

    lists = [_entries(each) for each in code_systems if each.get("concept")]
    if not lists:
        raise WrongFile(
            _(
                "This CodeSystem file contains no codes. You may have downloaded a summary "
                "instead of the full list."
            )
        )
    service_lists = [entries for entries in lists if is_service_list(entries)]
    if len(service_lists) > 1:  # They may be versions of one list, so they cannot be merged.
        raise WrongFile(
            _(
                "This file is a FHIR Bundle that contains several service lists, but only one "
                "list can be imported at a time."
            )
        )
    # If no list has service codes, `services_of` refuses the first and quotes one of its codes.
    return ServiceList(services_of((service_lists or lists)[0]))


def _parsed(text: str) -> JsonObject:
    cause = _("The JSON is damaged or cut short. Download the file again.")
    try:
        resource: JsonObject = json.loads(text)
    except json.JSONDecodeError as error:
        raise ListError(cause, error.lineno) from None
    except (RecursionError, ValueError):  # The nesting is too deep, or a number is too long.
        raise ListError(cause) from None
    return resource


def _resources(resource: JsonObject) -> list[JsonObject]:
    if resource.get("resourceType") != "Bundle":
        return [resource]
    return [_object(entry, "resource") for entry in _objects(resource, "entry")]


def _entries(code_system: JsonObject) -> list[Entry]:
    """Return the CodeSystem's concepts, nested ones included, in the order of the file."""
    is_in_estonian = _is_estonian(code_system)
    entries = []
    # A stack is used because a file may nest deeper than Python can recurse.
    waiting = [(concept, "") for concept in reversed(_objects(code_system, "concept"))]
    while waiting:
        concept, nested_in = waiting.pop()
        code = _text(concept, "code")
        parents = (nested_in, _property(concept, "parent"), _property(concept, "is-a"))
        entries.append(
            Entry(
                code=code,
                name=_name(concept, is_in_estonian),
                valid_from=_first_day(_property(concept, "effectiveDate")),
                valid_until=_last_day(_property(concept, "retirementDate")),
                parents=tuple(parent for parent in parents if parent),
            )
        )
        waiting += [(child, code) for child in reversed(_objects(concept, "concept"))]
    return entries


def _name(concept: JsonObject, is_in_estonian: bool) -> str:
    """Return the concept's Estonian name, falling back to its `display` value.

    In FHIR, `display` holds the name in the CodeSystem's main language, and `designation` holds the
    names in other languages.
    """
    display = _text(concept, "display")
    if display and is_in_estonian:
        return display
    for designation in _objects(concept, "designation"):
        use = _text(_object(designation, "use"), "code")
        if _is_estonian(designation) and use in ("", "display", "preferredForLanguage"):
            return _text(designation, "value")
    return display


def _is_estonian(element: JsonObject) -> bool:
    language, _dash, _region = _text(element, "language").partition("-")
    return language.lower() == "et"


def _property(concept: JsonObject, code: str) -> str:
    for each in _objects(concept, "property"):
        if simplified(_text(each, "code")) != simplified(code):
            continue
        for key in ("valueDateTime", "valueDate", "valueCode", "valueString"):
            if key in each:
                return _text(each, key)
        if "valueCoding" in each:
            return _text(_object(each, "valueCoding"), "code")
        raise _malformed(code)
    return ""


def _first_day(value: str) -> str:
    """Expand a partial date to its first day, so that "2024-03" becomes "2024-03-01".

    FHIR allows a date to be only a year, or a year and a month. A full date is returned unchanged.
    """
    if re.fullmatch(r"\d{4}", value):
        return f"{value}-01-01"
    if re.fullmatch(r"\d{4}-\d\d", value):
        return f"{value}-01"
    return value


def _last_day(value: str) -> str:
    """Expand a partial date to its last day, so that "2024-03" becomes "2024-03-31".

    FHIR allows a date to be only a year, or a year and a month. A full date is returned unchanged.
    """
    if re.fullmatch(r"\d{4}", value):
        return f"{value}-12-31"
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", value):
        year, month = value.split("-")
        _weekday, days = calendar.monthrange(int(year), int(month))
        return f"{value}-{days}"
    return value


def _objects(element: JsonObject, key: str) -> list[JsonObject]:
    value = element.get(key) or []
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise _malformed(key)
    return value


def _object(element: JsonObject, key: str) -> JsonObject:
    value = element.get(key) or {}
    if not isinstance(value, dict):
        raise _malformed(key)
    return value


def _text(element: JsonObject, key: str) -> str:
    value = element.get(key) or ""
    if not isinstance(value, str):
        raise _malformed(key)
    return value.strip()


def _malformed(key: str) -> WrongFile:
    cause = _("This JSON file is not valid FHIR, because the field “%(key)s” has the wrong type.")
    return WrongFile(cause % {"key": key})
