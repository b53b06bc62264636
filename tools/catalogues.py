"""Brings the Estonian catalogues up to date with the source and compiles them: `make messages`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parents[1]

# Each catalogue's home, and the folders whose strings it holds.
SOURCES = {
    "udr_integration": ("udr_integration",),
    "referenceportal": ("referenceportal", "templates"),
}


def catalogue(home):
    return ROOT / home / "locale" / "et" / "LC_MESSAGES" / "django.po"


def extract(home):
    """The strings in the source today, untranslated."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "locale").mkdir()
        for source in SOURCES[home]:
            shutil.copytree(ROOT / source, folder / source, ignore=shutil.ignore_patterns("locale"))
        command = [sys.executable, "-m", "django", "makemessages", "-l", "et", "--no-location"]
        environment = {k: v for k, v in os.environ.items() if k != "DJANGO_SETTINGS_MODULE"}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return polib.pofile(str(next(folder.rglob("*.po"))))


def update(home):
    messages = polib.pofile(str(catalogue(home)), wrapwidth=100)
    messages.merge(extract(home))
    messages[:] = sorted((entry for entry in messages if not entry.obsolete), key=lambda e: e.msgid)
    messages.save()
    messages.save_as_mofile(str(catalogue(home).with_suffix(".mo")))
    for entry in messages.untranslated_entries():
        print(f"{home}: untranslated: {entry.msgid}")


if __name__ == "__main__":
    for each in SOURCES:
        update(each)
