"""Finding our templates, whichever engines the host has."""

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
    """For a host with only Jinja2. It still finds overrides in the host's apps."""
    return DjangoTemplates({"NAME": "udr", "DIRS": [], "APP_DIRS": True, "OPTIONS": {}})
