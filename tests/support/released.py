"""Reads the files of earlier releases from the repository's history."""

import shutil
import subprocess

import pytest

from . import ROOT

RELEASES = {"1.0.0": "18e0bc1", "1.1.0": "d734bda", "1.2.0": "9456111", "1.3.0": "667ea4d"}


def from_history(*arguments):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)
    if done.returncode:
        pytest.skip("the repository's history is not here")
    return done.stdout


def released_file(release, path):
    return from_history("show", f"{RELEASES[release]}:udr_integration/{path}").decode()
