"""The command that imports a service list from a file."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from udr_integration import services
from udr_integration.management.base import UdrCommand


class Command(UdrCommand):
    help = (
        "Import a service list from a FHIR CodeSystem in JSON, or from a CSV or XLSX file. "
        "If the file has an error, nothing is saved. It is safe to import the same file again."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="The path of the service list.")

    def handle(self, *_args: Any, file: str, **_options: Any) -> None:
        with Path(file).open("rb") as opened:
            plan = services.plan(services.read(opened))
        services.save(plan)
        for warning in plan.warnings:
            self.stderr.write(_("Warning: %(text)s") % {"text": warning}, self.style.WARNING)
        counts = {
            "added": len(plan.added),
            "changed": len(plan.changed),
            "unchanged": plan.unchanged,
        }
        text = _("Services added: %(added)s, changed: %(changed)s, unchanged: %(unchanged)s.")
        self.stdout.write(text % counts)
