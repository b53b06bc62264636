"""Migrates the host and calls one script, as in `python run.py harm.taken_over '["hijack"]'`."""

import json
import sys
from importlib import import_module

import django
from django.core.management import call_command

script, arguments = sys.argv[1:]
module, function = script.split(".")

django.setup()
call_command("makemigrations", "patients", verbosity=0)
call_command("migrate", verbosity=0)
getattr(import_module(f"tests.hosts.scripts.{module}"), function)(*json.loads(arguments))
print(script, "has ended")
