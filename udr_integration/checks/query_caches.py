"""System checks that warn if django-cacheops or django-cachalot caches this app's queries.

The app writes its audit log with raw SQL. These packages do not detect such writes, so they would
keep returning outdated results.
"""

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Warning, register
from django.db.models import Model

from udr_integration.models import Service

_HARM = "so the history, the limits and an auditor's answers can miss records"


@register("udr_integration")
def check_cacheops(**_kwargs: object) -> list[CheckMessage]:
    if not _is_on("cacheops", "CACHEOPS_ENABLED"):
        return []
    if not any(_cacheops_caches(model) for model in _models_that_must_be_fresh()):
        return []
    text = (
        f"django-cacheops caches this app's queries, {_HARM}. "
        'Put "udr_integration.*": None into CACHEOPS, and remove any entry for the app\'s models.'
    )
    return [Warning(text, id="udr_integration.W006")]


@register("udr_integration")
def check_cachalot(**_kwargs: object) -> list[CheckMessage]:
    if not _is_on("cachalot", "CACHALOT_ENABLED"):
        return []
    if not any(_cachalot_caches(model) for model in _models_that_must_be_fresh()):
        return []
    text = (
        f"django-cachalot caches this app's queries, {_HARM}. "
        'Add "udr_integration" to CACHALOT_UNCACHABLE_APPS.'
    )
    return [Warning(text, id="udr_integration.W006")]


def _is_on(app: str, switch: str) -> bool:
    return apps.is_installed(app) and getattr(settings, switch, True)


def _models_that_must_be_fresh() -> list[type[Model]]:
    models = apps.get_app_config("udr_integration").get_models()
    return [model for model in models if model is not Service]


def _cacheops_caches(model: type[Model]) -> bool:
    """Return whether django-cacheops caches the model's queries automatically.

    Several entries in the CACHEOPS setting can match a model, and the most specific entry applies.
    If that entry has no `ops` key, a query is cached only when the code calls `.cache()` on it, so
    this function returns False.
    """
    profiles = {key.lower(): value for key, value in getattr(settings, "CACHEOPS", {}).items()}
    for key in (model._meta.label_lower, "udr_integration.*", "*.*"):
        if key in profiles:
            if profiles[key] is None:
                return False
            profile = getattr(settings, "CACHEOPS_DEFAULTS", {}) | profiles[key]
            return bool(profile.get("ops"))
    return False


def _cachalot_caches(model: type[Model]) -> bool:
    names = {model._meta.db_table, model._meta.app_label}
    only = _cachalot_list("ONLY_CACHABLE")
    if only and names.isdisjoint(only):
        return False
    return names.isdisjoint(_cachalot_list("UNCACHABLE"))


def _cachalot_list(name: str) -> list[str]:
    """Return the combined values of `CACHALOT_<name>_TABLES` and `CACHALOT_<name>_APPS`."""
    tables = getattr(settings, f"CACHALOT_{name}_TABLES", ())
    return [*tables, *getattr(settings, f"CACHALOT_{name}_APPS", ())]
