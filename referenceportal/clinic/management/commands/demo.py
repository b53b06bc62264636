"""Run the portal and the sandbox with demo data, in one process."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.core.servers.basehttp import (
    ThreadedWSGIServer,
    WSGIRequestHandler,
    get_internal_wsgi_application,
)
from django.db import connection

from referenceportal.clinic import demo_data, demo_history
from udr_integration.sandbox import Sandbox


class Command(BaseCommand):
    help = "Load demo data, then serve the portal and the sandbox on 127.0.0.1."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *_args: Any, port: int, **_options: Any) -> None:
        if not settings.DEBUG or connection.vendor != "sqlite":
            raise CommandError(
                "The demo needs DEBUG=1 and SQLite, because its passwords are public."
            )
        try:
            server = ThreadedWSGIServer(("127.0.0.1", port), WSGIRequestHandler)
        except (OSError, OverflowError) as error:
            raise CommandError(
                f"Port {port} cannot be used ({error}). Set another PORT: make demo PORT=8080"
            ) from None
        with server, Sandbox() as sandbox, suppress(KeyboardInterrupt):
            self.stdout.write("Preparing the database, with made-up patients and history...")
            self.stdout.flush()
            call_command("migrate", verbosity=0)
            demo_history.load()
            demo_data.load(sandbox.configuration_fields())
            server.set_app(get_internal_wsgi_application())
            self._announce(server.server_port, sandbox)
            server.serve_forever()

    def _announce(self, port: int, sandbox: Sandbox) -> None:
        self.stdout.write(f"\nGP portal: http://127.0.0.1:{port}/")
        self.stdout.write(
            f"Sandbox:   {sandbox.url}/ (simulate failures here; nothing is sent to TEHIK)\n\n"
        )
        self.stdout.write(f"  {'Username':<14}{'Password':<10}Role")
        clinic_names = list(demo_data.CLINICS.values())
        for account in demo_data.ACCOUNTS:
            where = "all clinics" if account.clinic is None else clinic_names[account.clinic]
            credentials = f"{account.username:<14}{demo_data.PASSWORD:<10}"
            self.stdout.write(f"  {credentials}{account.role}, {where}")
        self.stdout.write("\nPress Ctrl-C to stop the portal and the sandbox.")
        self.stdout.flush()
