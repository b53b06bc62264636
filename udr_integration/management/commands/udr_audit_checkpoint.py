"""Print a checkpoint."""

from typing import Any

from ...audit import checkpoints, pending, store
from ..base import UdrCommand


class Command(UdrCommand):
    help = "Print one line that vouches for the audit log so far. Keep it somewhere else."

    def handle(self, *_args: Any, **_options: Any) -> None:
        pending.move()
        self.stdout.write(checkpoints.line(store.head()))
