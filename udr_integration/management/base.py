"""Provides the base class of the app's commands, a parser for dates and a progress bar."""

import io
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError
from django.utils.translation import gettext as _
from tqdm import tqdm

from udr_integration.audit.dates import DATE_FORMATS, within_range
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.errors.remedies import remedy
from udr_integration.services import ListError
from udr_integration.xroad import UdrError

T = TypeVar("T")


class UdrCommand(BaseCommand):
    """The base class of the app's management commands.

    It reports an expected error, such as a missing file, as a message without a traceback.
    """

    def run_from_argv(self, argv: list[str]) -> None:
        # A letter that the output's encoding lacks must not turn a finished job into a crash.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        super().run_from_argv(argv)

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except FileNotFoundError as error:  # Its text may name a temporary file.
            folder = Path(error.filename or "").parent
            if folder.exists():
                raise CommandError(error) from None
            text = _("There is no folder %(folder)s. Create it, or correct the path.")
            raise CommandError(text % {"folder": folder}) from None
        except (AuditProblem, ListError, OSError, DatabaseError) as error:
            raise CommandError(error) from None
        except UdrError as error:
            raise CommandError(
                f"{remedy(error.code, error.detail)} ({error.code}: {error.detail})"
            ) from None


def day(value: object) -> date:
    for date_format in DATE_FORMATS:
        with suppress(ValueError):
            return within_range(datetime.strptime(str(value).strip(), date_format).date())
    text = _("%(date)s is not a date. Write 2026-12-21 or 21.12.2026.")
    raise CommandError(text % {"date": repr(value)})


def progress(items: Iterable[T], total: int | None = None) -> Iterable[T]:
    """Yield the items, and show a progress bar if standard error is a terminal."""
    return tqdm(items, total=total, disable=None, leave=False, unit="", unit_scale=True)


def paths(given: str | Path | Iterable[str | Path] | None) -> list[Path]:
    """Return an option's value as a list of paths, even if `call_command` passed just one path."""
    if given is None:
        return []
    if isinstance(given, str | Path):
        return [Path(given)]
    return [Path(each) for each in given]
