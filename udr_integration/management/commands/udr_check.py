"""Test the connection step by step."""

from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from udr_integration.connection.check import Status, check_connection
from udr_integration.db.routing import on_primary
from udr_integration.errors.codes import ERRORS
from udr_integration.management.base import UdrCommand
from udr_integration.models import XRoadConfiguration


class Command(UdrCommand):
    help = "Test the X-Road connection step by step. Sends no patient. Exits 1 on a problem."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", help="a configuration; by default, all active ones")
        parser.add_argument(
            "--fail-level",
            choices=("ERROR", "WARNING"),
            default="ERROR",
            help="WARNING exits 1 on a warning too; by default, only a failed step does",
        )

    def handle(self, *_args: Any, name: str | None, fail_level: str, **_options: Any) -> None:
        statuses = set()
        for configuration in _configurations(name):
            self.stdout.write(f"{configuration} ({configuration.security_server_url})")
            for step in check_connection(configuration):
                self.stdout.write(f"  {step.status.label.upper():<8} {step.title}: {step.text}")
                statuses.add(step.status)
        if Status.FAIL in statuses:
            raise CommandError(_("The connection check failed."))
        if Status.WARNING in statuses and fail_level == "WARNING":
            raise CommandError(_("The connection check gave a warning."))


def _configurations(name: str | None) -> QuerySet[XRoadConfiguration]:
    configurations = on_primary(XRoadConfiguration).order_by("pk")
    if name:
        named = configurations.filter(name=name)
        if not named:
            raise CommandError(_("There is no configuration named %(name)s.") % {"name": name})
        return named
    active = configurations.filter(is_active=True)
    if not active:
        raise CommandError(ERRORS["not_configured"].remedy)
    return active
