"""The command that prints the audit log's new records as JSON Lines."""

import json
from typing import Any

from django.core.management.base import CommandParser

from udr_integration import monitoring
from udr_integration.management.base import UdrCommand

# The output is ASCII, so it is valid JSON in any locale. `repr` covers a damaged value, such as
# bytes in a text column.
_JSON = json.JSONEncoder(default=repr, check_circular=False)


class Command(UdrCommand):
    help = (
        "Print the records of the audit log in order, one JSON object on each line. The records "
        "contain personal data. The exit status is 1 if the feed would have to skip a record."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--after",
            metavar="CHECKPOINT",
            help="Print only the records after this checkpoint. Each line has its own checkpoint.",
        )

    def handle(self, *_args: Any, after: str | None, **_options: Any) -> None:
        for line in monitoring.feed(after):
            self.stdout.write(_JSON.encode(line))
        self.stdout.flush()  # A full disk must be reported as this command's error.
