"""Keeping personal data and the token out of tracebacks.

Error reporters such as Sentry send every frame's variables, ours and a library's alike. They do
so for an abort too, such as gunicorn's `SystemExit`, which no `except Exception` sees.
"""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def hides_variables(function: Callable[P, T]) -> Callable[P, T]:
    """Whatever `function` raises goes on, with its frames but without their variables.

    Make it the outermost decorator: another's frame would hold the arguments.
    """

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except BaseException as error:
            del args, kwargs  # This frame is still running, so it cannot be cleared.
            clear_variables(error)
            raise

    return wrapper


def clear_variables(error: BaseException) -> None:
    """Also drop the exceptions that led to it, whose texts may quote a reply or a query."""
    traceback.clear_frames(error.__traceback__)
    error.__cause__ = error.__context__ = None
