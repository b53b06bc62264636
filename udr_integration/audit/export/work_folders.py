"""Manages the temporary folders in which exports build their files.

If an export's process is killed, its folder stays on disk with patients' codes in it. Each export
therefore locks a file in its folder, and the operating system releases the lock when the process
ends. A later export treats each folder without a lock as abandoned, and removes it.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from udr_integration import compat

_PREFIX = "udr-export-"
_LOCK = "lock"


@contextmanager
def work_folder(parent: Path | None = None) -> Iterator[Path]:
    """Create a private folder in `parent`, by default the system's temporary folder."""
    remove_abandoned(parent)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent) as folder,
        Path(folder, "new").open("wb") as lock,
    ):
        # The file gets its name once it is locked, so no other export can find it unlocked.
        with suppress(OSError):  # Some network file systems have no locks.
            if compat.try_lock(lock):
                Path(lock.name).rename(Path(folder, _LOCK))
        yield Path(folder)


def remove_abandoned(parent: Path | None = None) -> None:
    """Remove the folders in `parent` that were left behind when an export's process was killed."""
    with suppress(OSError):  # An export that needs no folder must work without a usable one.
        for folder in list(Path(parent or tempfile.gettempdir()).glob(f"{_PREFIX}*")):
            if _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open("r+b") as lock:
            return compat.try_lock(lock)
    except OSError:  # The folder is another user's, or its export is just starting or ending.
        return False
