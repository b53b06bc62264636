"""The app's Django system checks, which are listed in `docs/reference.md`.

Importing this package registers all the checks.
"""

from . import database, host_settings, mappings, profilers, query_caches, routes

__all__ = ["database", "host_settings", "mappings", "profilers", "query_caches", "routes"]
