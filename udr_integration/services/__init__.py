"""Imports TEHIK's service lists, either as published or after editing in a spreadsheet program.

An import has three steps: `read` a file, `plan` the changes, and `save` the plan.
"""

from .changes import Plan, plan, save
from .exceptions import ListError
from .reading import MAX_BYTES, read

__all__ = ["MAX_BYTES", "ListError", "Plan", "plan", "read", "save"]
