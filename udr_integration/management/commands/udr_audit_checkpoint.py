"""Print a checkpoint."""

from typing import Any

from udr_integration.audit.chain import outbox, store
from udr_integration.audit.integrity import checkpoints
from udr_integration.management.base import UdrCommand


class Command(UdrCommand):
    help = "Print one line that vouches for the audit log so far. Keep it somewhere else."

    def handle(self, *_args: Any, **_options: Any) -> None:
        outbox.flush()
        self.stdout.write(checkpoints.line(store.head()))
