"""The command that prints a checkpoint of the audit log."""

from typing import Any

from udr_integration.audit.chain import outbox, store
from udr_integration.audit.integrity import checkpoints
from udr_integration.management.base import UdrCommand


class Command(UdrCommand):
    help = (
        "Print a checkpoint: one line with which you can later prove that the audit log's records "
        "so far are unchanged. Keep it outside this system."
    )

    def handle(self, *_args: Any, **_options: Any) -> None:
        outbox.flush()
        self.stdout.write(checkpoints.line(store.head()))
