"""Prints pip constraints that pin each of the app's dependencies to its lowest allowed version."""

import tomllib
from itertools import chain
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"

project = tomllib.loads(PROJECT.read_text())["project"]
for dependency in chain(
    project["dependencies"], *project.get("optional-dependencies", {}).values()
):
    name, lowest = dependency.split(">=")  # Every dependency must state a lowest version.
    print(f"{name}=={lowest}")
