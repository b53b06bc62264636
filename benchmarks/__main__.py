"""Run the chosen benchmarks and say which targets were met."""

import argparse
import os
import platform
from importlib import import_module

import django

# Each part is a module of this package with a `run` function.
WITHOUT_A_SERVER = ("token", "click", "vendor_clicks", "practices", "buttons", "services")
ON_POSTGRESQL = ("chain", "load", "findings", "audit")
PARTS = (*WITHOUT_A_SERVER, *ON_POSTGRESQL)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown: {', '.join(unknown)}")
    if set(ON_POSTGRESQL) & set(parts) and not os.environ.get("TEST_POSTGRESQL_URL"):
        parser.error(f"set TEST_POSTGRESQL_URL to run these parts: {', '.join(ON_POSTGRESQL)}")

    os.environ["DJANGO_SETTINGS_MODULE"] = "benchmarks.settings"
    django.setup()
    print(f"Python {platform.python_version()}, Django {django.__version__}, {os.cpu_count()} CPUs")
    missed = 0
    for part in parts:
        module = import_module(f"benchmarks.{part}")
        print(f"\n{module.__doc__}", flush=True)
        for figure in module.run():
            print(figure, flush=True)
            missed += figure.is_met is False
    print(f"\nTargets missed: {missed}")
    return bool(missed)


if __name__ == "__main__":
    raise SystemExit(main())
