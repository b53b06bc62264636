"""The command that prints the status of the connections and of the audit log as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from udr_integration import monitoring
from udr_integration.management.base import UdrCommand


class Command(UdrCommand):
    help = (
        "Print the state of the active configurations and of the audit log as JSON. The exit "
        "status is 1 if a configuration is failing, a probe fails, a verification finding is "
        "open or the audit log cannot be read."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--probe",
            action="store_true",
            help="Also test each configuration's connection. No patient's data is sent.",
        )

    def handle(self, *_args: Any, probe: bool, **_options: Any) -> None:
        report = monitoring.status(probe=probe)
        self.stdout.write(json.dumps(report, indent=2))
        if problems := list(_problems(report)):
            raise CommandError("\n".join(problems))


def _problems(report: dict[str, Any]) -> Iterator[str]:
    configurations = report["configurations"]
    failing = [
        each
        for each in configurations
        if each["error_code"] or (each["probe"] or {}).get("error_code")
    ]
    if failing:
        yield ngettext(
            "%(count)s configuration is failing. Run udr_check to find the cause.",
            "%(count)s configurations are failing. Run udr_check to find the cause.",
            len(failing),
        ) % {"count": len(failing)}
    audit = report["audit"]
    if not audit["readable"] or any(each["state"] == "unknown" for each in configurations):
        yield _(
            "The audit log could not be read. Check that its tables are not locked, and then "
            "run udr_audit_verify."
        )
    if audit["open_findings"]:
        yield _(
            "A verification of the audit log has failed, and nobody has explained why. "
            "Open the audit log's overview in the admin."
        )
