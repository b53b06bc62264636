"""Load a service list."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from ...services import import_services
from ..base import UdrCommand


class Command(UdrCommand):
    help = "Load one of TEHIK's service lists from CSV. All or nothing, and safe to repeat."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file")

    def handle(self, *_args: Any, file: str, **_options: Any) -> None:
        counts = asdict(import_services(Path(file).read_bytes()))
        text = _("Services added: %(added)s, changed: %(changed)s, unchanged: %(unchanged)s.")
        self.stdout.write(text % counts)
