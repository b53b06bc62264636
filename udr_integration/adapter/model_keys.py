"""A model instance as text, and back."""

import json
from types import SimpleNamespace
from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import JSONField, Model

from ..xroad import UdrError


def key_of(obj: Model) -> str:
    fields = obj._meta.pk_fields
    values = [getattr(obj, field.attname) for field in fields]
    if any(value is None for value in values):
        raise UdrError("not_found")
    # In another database the same primary key is someone else.
    database = obj._state.db or router.db_for_read(obj._meta.model)
    place = "" if database == DEFAULT_DB_ALIAS else f"@{database}"
    parts = [_serialized(_target(field), v) for field, v in zip(fields, values, strict=True)]
    return f"{obj._meta.label_lower}{place}:{parts[0] if _is_plain(fields) else json.dumps(parts)}"


def find(key: str) -> Model | None:
    table, _, pk = key.partition(":")
    label, _, database = table.partition("@")
    model = apps.get_model(label)
    fields = model._meta.pk_fields
    parts = zip(fields, [pk] if _is_plain(fields) else json.loads(pk), strict=True)
    wanted = {field.attname: _target(field).to_python(part) for field, part in parts}
    found: Model | None = (
        model._default_manager.using(database or DEFAULT_DB_ALIAS).filter(**wanted).first()
    )
    return found


def _is_plain(fields: Any) -> bool:
    return len(fields) == 1 and not isinstance(_target(fields[0]), JSONField)


def _target(field: Any) -> Any:
    """A key that is a relation has the type of the field that it points to."""
    return _target(field.target_field) if field.is_relation else field


def _serialized(field: Any, value: object) -> object:
    """As `dumpdata` would write it, which is what a field's `to_python` must read."""
    return field.value_to_string(SimpleNamespace(**{field.attname: field.to_python(value)}))
