"""A model instance as text, and back: `clinic.patient:17`, or `clinic.patient@other_db:17`.

A composite or JSON primary key is written as a JSON list.
"""

import json
from types import SimpleNamespace
from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import JSONField, Model

from udr_integration.xroad import UdrError

HostField = Any  # Of any class that the host's model has, its own included.


def key_of(obj: Model) -> str:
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


def find(key: str) -> Model | None:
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
