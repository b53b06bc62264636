"""Print a checkpoint."""

from typing import Any

from ...audit import pending, store
from ...audit.verification import checkpoint_line
from ..base import UdrCommand


class Command(UdrCommand):
    help = "Print one line that vouches for the audit log so far. Keep it somewhere else."

    def handle(self, *_args: Any, **_options: Any) -> None:
        pending.move()
        self.stdout.write(checkpoint_line(store.head()))
