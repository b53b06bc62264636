"""System checks. `docs/reference.md` lists their ids."""

from . import mappings, project

__all__ = ["mappings", "project"]
