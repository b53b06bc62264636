"""The default adapter. A host may subclass it and name the subclass in `UDR_ADAPTER`."""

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
    """Answers the app's questions about the host's users, patients and clinics.

    One instance is made for each request. The app calls its methods when it draws a button, and
    again when the button is pressed.
    """

    def __init__(self, request: HttpRequest) -> None:
        self.request = request

    def has_permission(self) -> bool:
        """Return whether the signed-in user may book at all."""
        user: Any = self.request.user
        return bool(user.has_perm("udr_integration.book_for_patient"))

    def may_book_for(self, patient: Any) -> bool:
        """Return whether the user may book for this patient. `has_permission` must pass too."""
        return True

    def choose_configuration(
        self, patient: Any, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        """Return the active configuration to use for this patient, or None to refuse."""
        return active[0] if len(active) == 1 else None

    def impersonator(self) -> str | None:
        """Return the name of the real user during an impersonation, and otherwise None."""
        return _real_user(self.request)

    def organizations(self) -> Iterable[str] | None:
        """Return the registry codes of the organisations that this user may see in the admin.

        Return None to let the user see the records and configurations of every organisation.
        """
        return None

    def key_of(self, obj: Any) -> str:
        """Return a key with which `find` can look up this patient or referral later.

        The key can be read in the page's HTML, so it should not contain a personal code.
        """
        if not isinstance(obj, Model):
            detail = f"{type(obj).__name__} is not a model: define key_of and find in an adapter"
            raise UdrError("wrong_mapping", detail)
        return _model_key(obj)

    def find(self, key: str) -> Any:
        """Return the patient or referral that has this key, or None if there is none."""
        return _find_model(key)


def primary_database_of(row: Model) -> str:
    """Return the alias of the primary database for this row.

    The primary database is the one that the host's router chooses for writes. Unlike a replica,
    which may lag, it always has the row's current values. If the host has no router, return the
    alias of the database that the row was read from.
    """
    return router.db_for_write(row._meta.model, instance=row)


def _real_user(request: HttpRequest) -> str | None:
    """Return the impersonator's username, or None if nobody is impersonating.

    This function only reads the session and the request, so the impersonation packages that it
    recognises do not have to be installed.
    """
    session = getattr(request, "session", {})

    earlier_users = session.get("hijack_history")  # django-hijack
    if earlier_users:
        return _username(earlier_users[0])

    flag = getattr(settings, "LOGINAS_FROM_USER_SESSION_FLAG", "loginas_from_user")
    signed_key = session.get(flag)  # django-loginas, which keeps only the previous user
    if signed_key:
        key, *_time_and_signature = signed_key.rsplit(":", 2)
        return _username(key)

    user = getattr(request, "impersonator", None)  # django-impersonate
    return str(user.get_username()) if user else None


def _username(key: str) -> str:
    user = get_user_model()._base_manager.filter(pk=key).first()
    return str(user.get_username()) if user else f"deleted user {key}"


def _model_key(obj: Model) -> str:
    """Return a key such as `clinic.patient:17`, or `clinic.patient@other_db:17`.

    A composite primary key, or one that is a JSON field, is written as a JSON list.
    """
    fields = obj._meta.pk_fields
    parts = []
    for field in fields:
        value = getattr(obj, field.attname)
        if value is None:  # The object has not been saved, or has been deleted.
            raise UdrError("not_found")
        parts.append(_serialized(_target(field), value))
    primary_key = parts[0] if _is_plain(fields) else json.dumps(parts)

    # The key names the database, because the same primary key may be another person elsewhere.
    database = primary_database_of(obj)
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
    matches = model._default_manager.filter(**lookup).order_by()

    # Taking the first row in this way is quicker than `first()`, which sorts.
    row = next(iter(matches.using(database or DEFAULT_DB_ALIAS)), None)
    if row is None or primary_database_of(row) == row._state.db:
        return row

    # The router now prefers another database. Either the user has switched to another clinic, or
    # an earlier release wrote a replica's name into the key. Only the router's choice is trusted.
    row = next(iter(matches.using(primary_database_of(row))), None)
    if row is None:
        raise UdrError("record_changed")
    return row


def _is_plain(fields: list[HostField]) -> bool:
    return len(fields) == 1 and not isinstance(_target(fields[0]), JSONField)


def _target(field: HostField) -> HostField:
    """Return the field that a foreign key points to. Return any other field unchanged."""
    while field.is_relation:
        field = field.target_field
    return field


def _serialized(field: HostField, value: object) -> object:
    """Serialize the value as `dumpdata` does, so that the field's `to_python` can read it back."""
    holder = SimpleNamespace(**{field.attname: field.to_python(value)})
    return field.value_to_string(holder)
