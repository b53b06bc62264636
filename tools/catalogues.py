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


def key(entry):
    """What makes a message another message, which needs its own translation."""
    return (entry.msgid, entry.msgctxt or "", entry.msgid_plural)


def update(home):
    """Returns the entries that still need translating."""
    path = catalogue(home)
    messages = polib.pofile(str(path), wrapwidth=100)
    # polib's merge would keep a translation when its message gains a plural, and drop "fuzzy".
    known = {key(entry): entry for entry in messages}
    messages[:] = sorted(extract(home), key=key)
    for entry in messages:
        if old := known.get(key(entry)):
            entry.msgstr = old.msgstr
            entry.msgstr_plural = old.msgstr_plural
            entry.tcomment = old.tcomment
            if old.fuzzy:
                entry.flags.append("fuzzy")
    messages.save()
    messages.save_as_mofile(str(path.with_suffix(".mo")))
    return [entry for entry in messages if not entry.translated()]


if __name__ == "__main__":
    for each in SOURCES:
        for untranslated in update(each):
            context = f"[{untranslated.msgctxt}] " if untranslated.msgctxt else ""
            print(f"{each}: untranslated: {context}{untranslated.msgid}")
