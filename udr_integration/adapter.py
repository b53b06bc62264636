"""The one class that a host may subclass, which `UDR_ADAPTER` names, and its defaults."""

import json
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import JSONField, Model
from django.http import HttpRequest

from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

HostField = Any  # Of any class that the host's model has, its own included.


class Adapter:
    """Made once per request. Asked when a button is drawn, and again when it is pressed."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request

    def has_permission(self) -> bool:
        """May the signed-in user book at all?"""
        user: Any = self.request.user
        return bool(user.has_perm("udr_integration.book_for_patient"))

    def may_book_for(self, patient: Any) -> bool:
        """May they book for this patient? Asked as well as `has_permission`, never instead."""
        return True

    def choose_configuration(
        self, patient: Any, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        """One of the active configurations, or None to refuse."""
        return active[0] if len(active) == 1 else None

    def impersonator(self) -> str | None:
        """The name of whoever is really at the keyboard, if that is not the signed-in user."""
        return _real_user(self.request)

    def organizations(self) -> Iterable[str] | None:
        """The registry codes whose records and configurations this user sees in the admin.

        None is all of them.
        """
        return None

    def key_of(self, obj: Any) -> str:
        """Text by which `find` gets this patient or referral back. The page can read it."""
        if not isinstance(obj, Model):
            detail = f"{type(obj).__name__} is not a model: define key_of and find in an adapter"
            raise UdrError("wrong_mapping", detail)
        return _model_key(obj)

    def find(self, key: str) -> Any:
        """The patient or referral as it is now, or None."""
        return _find_model(key)


def _real_user(request: HttpRequest) -> str | None:
    """By the marks that Django's impersonation packages leave. None of them is imported."""
    session = getattr(request, "session", {})

    earlier_users = session.get("hijack_history")  # django-hijack
    if earlier_users:
        return _username(earlier_users[0])

    flag = getattr(settings, "LOGINAS_FROM_USER_SESSION_FLAG", "loginas_from_user")
    signed_key = session.get(flag)  # django-loginas, which remembers only the last hop
    if signed_key:
        key, *_time_and_signature = signed_key.rsplit(":", 2)
        return _username(key)

    user = getattr(request, "impersonator", None)  # django-impersonate
    return str(user.get_username()) if user else None


def _username(key: str) -> str:
    user = get_user_model()._base_manager.filter(pk=key).first()
    return str(user.get_username()) if user else f"deleted user {key}"


def _model_key(obj: Model) -> str:
    """`clinic.patient:17`, or `clinic.patient@other_db:17`. A composite or JSON key is a list."""
    fields = obj._meta.pk_fields
    parts = []
    for field in fields:
        value = getattr(obj, field.attname)
        if value is None:  # Not saved, or deleted.
            raise UdrError("not_found")
        parts.append(_serialized(_target(field), value))
    primary_key = parts[0] if _is_plain(fields) else json.dumps(parts)

    # In another database the same primary key is someone else.
    database = obj._state.db or router.db_for_read(obj._meta.model)
    if database == DEFAULT_DB_ALIAS:
        return f"{obj._meta.label_lower}:{primary_key}"
    return f"{obj._meta.label_lower}@{database}:{primary_key}"


def _find_model(key: str) -> Model | None:
    table, _, primary_key = key.partition(":")
    label, _, database = table.partition("@")
    model: type[Model] = apps.get_model(label)
    fields = model._meta.pk_fields
    parts = [primary_key] if _is_plain(fields) else json.loads(primary_key)
    lookup = {}
    for field, part in zip(fields, parts, strict=True):
        lookup[field.attname] = _target(field).to_python(part)
    matches = model._default_manager.using(database or DEFAULT_DB_ALIAS).filter(**lookup)
    return next(iter(matches.order_by()), None)  # Quicker than `first`, which sorts.


def _is_plain(fields: list[HostField]) -> bool:
    return len(fields) == 1 and not isinstance(_target(fields[0]), JSONField)


def _target(field: HostField) -> HostField:
    """A key that is a relation has the type of the field that it points to."""
    while field.is_relation:
        field = field.target_field
    return field


def _serialized(field: HostField, value: object) -> object:
    """As `dumpdata` would write it, which is what a field's `to_python` must read."""
    holder = SimpleNamespace(**{field.attname: field.to_python(value)})
    return field.value_to_string(holder)
