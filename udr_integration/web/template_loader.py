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
    """Return a Django template engine to use when the host has configured only Jinja2.

    The engine searches every installed app, so the host can still override a template.
    """
    return DjangoTemplates({"NAME": "udr", "DIRS": [], "APP_DIRS": True, "OPTIONS": {}})
