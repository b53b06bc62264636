"""The command that tests the X-Road connection step by step."""

from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from udr_integration.connection.check import STEPS, Status
from udr_integration.connection.check.in_parallel import check_all
from udr_integration.connection.client_certificates import reencrypt_keys
from udr_integration.db.routing import on_primary
from udr_integration.errors.codes import ERRORS
from udr_integration.management.base import UdrCommand
from udr_integration.models import XRoadConfiguration


class Command(UdrCommand):
    help = (
        "Test the X-Road connection step by step, without sending any patient's data. "
        "The exit status is 1 if a step fails."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "name",
            nargs="?",
            help="The name of the configuration to check. By default, all active ones are checked.",
        )
        parser.add_argument(
            "--fail-level",
            choices=("ERROR", "WARNING"),
            default="ERROR",
            help="Use WARNING to exit with status 1 on a warning too, and not only on a failure.",
        )

    def handle(self, *_args: Any, name: str | None, fail_level: str, **_options: Any) -> None:
        configurations = list(_configurations(name))
        for configuration in configurations:
            reencrypt_keys(configuration)
        statuses = set()
        results = check_all(configurations, STEPS)
        for configuration, steps in zip(configurations, results, strict=True):
            self.stdout.write(f"{configuration} ({configuration.security_server_url})")
            for step in steps:
                self.stdout.write(f"  {step.status.label.upper():<8} {step.title}: {step.text}")
                statuses.add(step.status)
        if Status.FAIL in statuses:
            raise CommandError(_("The connection check failed. The failed step says what to do."))
        if Status.WARNING in statuses and fail_level == "WARNING":
            raise CommandError(_("The connection check gave a warning. See the steps above."))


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
