"""Print a checkpoint."""

from typing import Any

from ...audit import store
from ...audit.verification import checkpoint_line
from ..base import UdrCommand


class Command(UdrCommand):
    help = "Print one line that vouches for the audit log so far. Keep it somewhere else."

    def handle(self, *_args: Any, **_options: Any) -> None:
        self.stdout.write(checkpoint_line(store.head()))
