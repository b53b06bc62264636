"""Test the connection step by step."""

from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from ...connection.check import Status, check_connection
from ...db.routing import on_primary
from ...errors.codes import ERRORS
from ...models import XRoadConfiguration
from ..base import UdrCommand


class Command(UdrCommand):
    help = "Test the X-Road connection step by step. Sends no patient. Exits 1 on a problem."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", help="a configuration; by default, all active ones")

    def handle(self, *_args: Any, name: str | None, **_options: Any) -> None:
        wanted = {"name": name} if name else {"is_active": True}
        configurations = on_primary(XRoadConfiguration).filter(**wanted).order_by("pk")
        if not configurations:
            missing = _("There is no configuration named %(name)s.") % {"name": name}
            raise CommandError(missing if name else ERRORS["not_configured"].remedy)
        statuses = set()
        for configuration in configurations:
            self.stdout.write(f"{configuration} ({configuration.security_server_url})")
            for step in check_connection(configuration):
                self.stdout.write(f"  {step.status.label.upper():<8} {step.title}: {step.text}")
                statuses.add(step.status)
        if Status.FAIL in statuses:
            raise CommandError(_("The connection check failed."))
