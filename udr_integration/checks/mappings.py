"""Checks that the field mappings name things that exist."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.checks import CheckMessage, Error, Warning, register
from django.db.models import Model
from django.utils.module_loading import import_string

from ..adapter import Adapter
from ..conf import DEFAULT_FIELDS, Source, conf

_HINT = "Name an attribute, a method or a dotted path, or give a function of the object."


@register("udr_integration")
def check_mappings(**_kwargs: Any) -> list[CheckMessage]:
    return [each for name in DEFAULT_FIELDS for each in [*_shape(name)] or _paths(name)]


def _shape(setting: str) -> Iterator[CheckMessage]:
    given, known = getattr(settings, setting, {}), DEFAULT_FIELDS[setting]
    if not isinstance(given, Mapping) or not set(given) <= set(known):
        text = f"{setting} must be a dict whose keys are among: {', '.join(known)}."
        yield Error(text, id="udr_integration.E006")
        return
    for key, source in given.items():
        is_path = isinstance(source, str) and all(source.split("."))
        if not (is_path or callable(source) or (source is None and key.endswith("_name"))):
            yield Error(f"{setting}[{key!r}] is not usable.", _HINT, id="udr_integration.E006")


def _paths(setting: str) -> Iterator[CheckMessage]:
    is_given, fields = hasattr(settings, setting), conf.fields(setting)
    if setting == "UDR_STAFF_FIELDS":
        candidates: list[type[Model]] = [get_user_model()]
    elif _finds_its_own_objects() or (setting == "UDR_REFERRAL_FIELDS" and not is_given):
        return
    else:  # We are not told which model it is, so we judge by the one that fits best.
        candidates = [m for m in apps.get_models() if m._meta.app_label != "udr_integration"]
    model = min(candidates, key=lambda candidate: len(_unreadable(candidate, fields)))
    for key in _unreadable(model, fields):
        where = model._meta.label if len(candidates) == 1 else "any model that has the other fields"
        text = f"{setting}[{key!r}] is {fields[key]!r}, which is not found on {where}."
        # A default that does not fit yet must not stop a new host's first migration.
        level, number = (Error, "E007") if is_given else (Warning, "W002")
        yield level(text, _HINT, id=f"udr_integration.{number}")


def _finds_its_own_objects() -> bool:
    with suppress(ImportError, AttributeError):
        return import_string(conf.adapter).find is not Adapter.find
    return True


def _unreadable(model: type[Model], fields: Mapping[str, Source]) -> list[str]:
    paths = {key: source for key, source in fields.items() if isinstance(source, str)}
    return [key for key, path in paths.items() if not _has_path(model, path)]


def _has_path(model: Any, path: str) -> bool:
    step, _, rest = path.partition(".")
    if not hasattr(model, step):
        return False
    relations = {
        field.get_accessor_name() if hasattr(field, "get_accessor_name") else field.name: field
        for field in model._meta.get_fields()
        if field.one_to_one or field.many_to_one
    }
    related = getattr(relations.get(step), "related_model", None)
    # What a method or a property returns cannot be seen from here.
    return not (rest and related) or _has_path(related, rest)
