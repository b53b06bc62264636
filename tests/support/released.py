"""Files of the app as earlier releases had them, from the repository's history."""

import subprocess

import pytest

from . import ROOT

RELEASES = {"1.0.0": "18e0bc1", "1.1.0": "d734bda"}


def released_file(release, path):
    command = ["git", "-C", ROOT, "show", f"{RELEASES[release]}:udr_integration/{path}"]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8")
    if shown.returncode:
        pytest.skip("the repository's history is not here")
    return shown.stdout
