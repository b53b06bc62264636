"""Checks that the attributes in the field mappings exist on the host's models."""

from collections.abc import Mapping

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.checks import CheckMessage, Error, Warning, register
from django.db.models import ForeignObjectRel, Model
from django.utils.module_loading import import_string

from udr_integration.adapter import Adapter
from udr_integration.conf import DEFAULT_FIELDS, Source, conf

from .routes import launch_path

_HINT = "Name an attribute, a method or a dotted path, or give a function of the object."


@register("udr_integration")
def check_mappings(**_kwargs: object) -> list[CheckMessage]:
    messages = []
    for setting in DEFAULT_FIELDS:
        shape_errors = _check_shape(setting)
        if shape_errors:
            messages += shape_errors
        else:
            messages += _check_paths(setting)
    return messages


def _check_shape(setting: str) -> list[CheckMessage]:
    given = getattr(settings, setting, {})
    known = DEFAULT_FIELDS[setting]
    if not isinstance(given, Mapping) or not set(given) <= set(known):
        text = f"{setting} must be a dict whose keys are among: {', '.join(known)}."
        return [Error(text, id="udr_integration.E006")]
    return [
        Error(
            f"{setting}[{key!r}] is neither a dotted path nor a function.",
            _HINT,
            id="udr_integration.E006",
        )
        for key, source in given.items()
        if not _is_usable(key, source)
    ]


def _is_usable(key: str, source: object) -> bool:
    if source is None:  # A person may lack a name, but not a code.
        return key.endswith("_name")
    if isinstance(source, str):
        return "" not in source.split(".")
    return callable(source)


def _check_paths(setting: str) -> list[CheckMessage]:
    candidates = _candidate_models(setting)
    if not candidates:
        return []
    fields = conf.fields(setting)
    best_fit = min(candidates, key=lambda model: len(_unreadable_keys(model, fields)))
    unreadable = _unreadable_keys(best_fit, fields)
    where = best_fit._meta.label if len(candidates) == 1 else "any model that has the other fields"
    texts = [
        f"{setting}[{key!r}] is {fields[key]!r}, which is not found on {where}."
        for key in unreadable
    ]
    # A default mapping gets only a warning, so that it does not stop a new host's first migration.
    if not hasattr(settings, setting):
        return [Warning(text, _HINT, id="udr_integration.W002") for text in texts]
    if setting == "UDR_STAFF_FIELDS":
        return [Error(text, _HINT, id="udr_integration.E007") for text in texts]
    # If no field fits any model, the host's patients or referrals are probably dicts.
    if len(unreadable) == len(fields):
        return []
    hint = f"{_HINT} If your objects are not models, silence udr_integration.E007."
    return [Warning(text, hint, id="udr_integration.E007") for text in texts]


def _candidate_models(setting: str) -> list[type[Model]]:
    """Return the models that the field mapping in `setting` might apply to.

    The staff mapping applies to the user model. The app does not know which models hold patients
    and referrals, so for those mappings it returns all the host's models. Return an empty list if
    the mapping does not need to be checked.
    """
    if setting == "UDR_STAFF_FIELDS":
        return [get_user_model()]
    if launch_path() is None or _adapter_finds_its_own_objects():
        return []  # Models are needed only when buttons use the default adapter.
    if setting == "UDR_REFERRAL_FIELDS" and not hasattr(settings, setting):
        return []  # The host may have no referrals.
    return [model for model in apps.get_models() if model._meta.app_label != "udr_integration"]


def _adapter_finds_its_own_objects() -> bool:
    try:
        return import_string(conf.adapter).find is not Adapter.find
    except (ImportError, AttributeError):  # The check E001 reports a wrong adapter.
        return True


def _unreadable_keys(model: type[Model], fields: Mapping[str, Source]) -> list[str]:
    paths = {key: source for key, source in fields.items() if isinstance(source, str)}
    return [key for key, path in paths.items() if not _has_path(model, path)]


def _has_path(model: type[Model], path: str) -> bool:
    step, _, rest = path.partition(".")
    if not hasattr(model, step):
        return False
    related = _related_model(model, step)
    if rest and related:
        return _has_path(related, rest)
    return True  # A check cannot know what a method or a property will return.


def _related_model(model: type[Model], attribute: str) -> type[Model] | None:
    """Return the related model if the attribute leads to one related row, and otherwise None."""
    for field in model._meta.get_fields():
        name = field.get_accessor_name() if isinstance(field, ForeignObjectRel) else field.name
        if name == attribute and (field.one_to_one or field.many_to_one):
            return field.related_model if isinstance(field.related_model, type) else None
    return None
