"""Load the app's templates, whichever template engines the host has configured."""

from functools import cache
from typing import TYPE_CHECKING

from django.template import TemplateDoesNotExist, loader
from django.template.backends.django import DjangoTemplates

if TYPE_CHECKING:
    from django.template.backends.base import _EngineTemplate


def get_template(name: str) -> "_EngineTemplate":
    path = f"udr_integration/{name}.html"
    try:
        return loader.get_template(path)
    except TemplateDoesNotExist:
        return _own_engine().get_template(path)


@cache
def _own_engine() -> DjangoTemplates:
    """Return a Django template engine for a host that has only Jinja2.

    This engine also finds templates that the host's apps override.
    """
    return DjangoTemplates({"NAME": "udr", "DIRS": [], "APP_DIRS": True, "OPTIONS": {}})
