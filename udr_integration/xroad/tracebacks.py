"""Keeps personal data and the token out of tracebacks.

Error reporters such as Sentry upload the local variables of every frame, including frames in
libraries. This module removes those variables. It handles every `BaseException`, because error
reporters also upload exceptions such as `SystemExit`, which gunicorn raises to stop a worker.
"""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def hides_variables(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate `function` so that the traceback of anything it raises has no local variables.

    Use this as the outermost decorator. A decorator placed above it would still expose the
    function's arguments in its own frame.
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
    """Clear the local variables in the error's traceback, and drop chained exceptions.

    Chained exceptions are dropped because their messages may quote personal data from a server's
    reply or a database query.
    """
    traceback.clear_frames(error.__traceback__)
    error.__cause__ = error.__context__ = None
