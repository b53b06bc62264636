"""Reading a host's objects through the `UDR_*_FIELDS` settings."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ObjectDoesNotExist

from ..conf import Source, conf
from ..xroad import UdrError


def read(setting: str, obj: object) -> dict[str, Any]:
    """The mapped values. A missing relation on the way gives None."""
    values: dict[str, Any] = {}
    for name, source in conf.fields(setting).items():
        try:
            values[name] = _follow(obj, source)
        except ObjectDoesNotExist:
            values[name] = None
        except (AttributeError, KeyError):
            detail = f"{setting}[{name!r}] cannot be read from {obj.__class__.__name__}"
            raise UdrError("wrong_mapping", detail) from None
    return values


def _follow(value: Any, source: Source) -> object:
    if not isinstance(source, str):
        return source and source(value)
    for step in source.split("."):
        if value is None:
            break
        value = value[step] if isinstance(value, Mapping) else getattr(value, step)
        if callable(value):
            value = value()
    return value
