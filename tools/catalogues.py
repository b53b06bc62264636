"""Updates the Estonian catalogues from the source and compiles them. Run with `make messages`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parents[1]

# Each key is a package that has a catalogue, and its value lists the folders that it translates.
SOURCES = {
    "udr_integration": ("udr_integration",),
    "referenceportal": ("referenceportal", "templates"),
}


def catalogue(home: str) -> Path:
    return ROOT / home / "locale" / "et" / "LC_MESSAGES" / "django.po"


def extract(home: str) -> polib.POFile:
    """Return the messages that are in the source now, without translations."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "locale").mkdir()
        for source in SOURCES[home]:
            shutil.copytree(ROOT / source, folder / source, ignore=shutil.ignore_patterns("locale"))
        command = [sys.executable, "-m", "django", "makemessages", "-l", "et", "--no-location"]
        environment = {k: v for k, v in os.environ.items() if k != "DJANGO_SETTINGS_MODULE"}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return polib.pofile(str(next(folder.rglob("*.po"))))


def key(entry: polib.POEntry) -> tuple[str, str, str]:
    """Return the text, context and plural text that together identify a message.

    If any of the three changes, the message needs a new translation.
    """
    return (entry.msgid, entry.msgctxt or "", entry.msgid_plural)


def update(home: str) -> list[polib.POEntry]:
    """Update and compile the catalogue, and return the entries that still need translating."""
    path = catalogue(home)
    messages = polib.pofile(str(path), wrapwidth=100)
    # polib's own merge is not used. It keeps a translation when its message gains a plural form,
    # and it drops the "fuzzy" flag.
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
