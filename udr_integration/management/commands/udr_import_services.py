"""Load a service list."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from udr_integration import services
from udr_integration.management.base import UdrCommand


class Command(UdrCommand):
    help = (
        "Load one of TEHIK's service lists: a FHIR CodeSystem in JSON, or CSV or XLSX. "
        "All or nothing, and safe to repeat."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file")

    def handle(self, *_args: Any, file: str, **_options: Any) -> None:
        with Path(file).open("rb") as opened:
            plan = services.plan(services.read(opened))
        services.save(plan.saved)
        counts = {
            "added": len(plan.added),
            "changed": len(plan.changed),
            "unchanged": plan.unchanged,
        }
        text = _("Services added: %(added)s, changed: %(changed)s, unchanged: %(unchanged)s.")
        self.stdout.write(text % counts)
