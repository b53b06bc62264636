"""Prints pip constraints: each of the app's dependencies at the lowest version that it allows."""

import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"

for dependency in tomllib.loads(PROJECT.read_text())["project"]["dependencies"]:
    name, lowest = dependency.split(">=")  # Every dependency must state one.
    print(f"{name}=={lowest}")
