"""Move old records to a file."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from ...audit.archiving import archive
from ...audit.dates import start_of
from ..base import UdrCommand, day, progress


class Command(UdrCommand):
    help = "Move audit records from before a day to a verifiable file. Never overwrites a file."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--before", metavar="DATE", required=True, help="the first day to keep")
        parser.add_argument("--output", metavar="FILE", required=True)

    def handle(self, *_args: Any, before: str, output: str, **_options: Any) -> None:
        if count := archive(start_of(day(before)), Path(output), progress):
            text = _("Records moved to %(file)s: %(count)s.") % {"file": output, "count": count}
        else:
            text = _("No records are that old. No file was written.")
        self.stdout.write(text)
