"""A Jinja2 extension that offers each template tag as a global function of the same name."""

from collections.abc import Callable

from jinja2 import Environment, Undefined, pass_context
from jinja2.ext import Extension
from jinja2.runtime import Context
from markupsafe import Markup


class UdrExtension(Extension):
    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        # The tags need Django's apps to be loaded, and a settings file may import this module.
        from .templatetags import udr_tags

        for name in udr_tags.register.tags:
            environment.globals[name] = _as_global(getattr(udr_tags, name))


def _as_global(tag: Callable[..., str]) -> Callable[..., Markup]:
    @pass_context
    def call(context: Context, /, *args: object, **kwargs: object) -> Markup:
        positional = [_defined(value) for value in args]
        named = {name: _defined(value) for name, value in kwargs.items()}
        return Markup(tag(context, *positional, **named))

    return call


def _defined(value: object) -> object:
    """Return `value`, or an empty string if `value` is an undefined Jinja2 variable.

    Django templates also treat an undefined variable as an empty string.
    """
    return "" if isinstance(value, Undefined) else value
