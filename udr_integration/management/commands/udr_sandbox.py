"""The command that runs a fake security server and booking portal until Ctrl-C."""

import threading
from contextlib import suppress
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from udr_integration.db.routing import on_primary
from udr_integration.management.base import UdrCommand
from udr_integration.models import XRoadConfiguration
from udr_integration.sandbox import FAILURES, Sandbox


class Command(UdrCommand):
    help = "Run a sandbox security server and portal on 127.0.0.1. Nothing is sent to TEHIK."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8001, help="the port to listen on")
        parser.add_argument("--fail", choices=FAILURES, help="fail every request in this way")
        parser.add_argument(
            "--delay", type=float, default=0, help="wait this many seconds before each reply"
        )
        parser.add_argument(
            "--configure",
            action="store_true",
            help="save an active X-Road configuration that uses this sandbox",
        )

    def handle(
        self, *_args: Any, port: int, fail: str | None, delay: float, **options: Any
    ) -> None:
        try:
            sandbox = Sandbox(port, delay=delay)
        except (OSError, OverflowError) as error:
            text = _("Port %(port)s cannot be used (%(cause)s). Choose another port with --port.")
            raise CommandError(text % {"port": port, "cause": error}) from None
        sandbox.fail(fail)
        with sandbox, suppress(KeyboardInterrupt):
            if options["configure"]:
                _configure(sandbox)
            text = _("Sandbox at %(url)s/ is running. Press Ctrl-C to stop it.")
            self.stdout.write(text % {"url": sandbox.url})
            self.stdout.flush()
            threading.Event().wait()


def _configure(sandbox: Sandbox) -> None:
    fields = sandbox.configuration_fields()
    lookup = {"name": fields["name"], "subsystem_code": fields["subsystem_code"]}
    # With the default adapter, a second active configuration would disable every booking button.
    if on_primary(XRoadConfiguration).filter(is_active=True).exclude(**lookup).exists():
        raise CommandError(
            _(
                "Another configuration is active, so no configuration was saved for the sandbox. "
                "Deactivate the other X-Road configuration, or run this command without "
                "--configure."
            )
        )
    XRoadConfiguration.objects.update_or_create(**lookup, defaults=fields | {"is_active": True})
