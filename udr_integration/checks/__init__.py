"""The system checks. Importing a module registers its checks. `docs/reference.md` lists them."""

from . import database, host_settings, mappings, profilers, query_caches, routes

__all__ = ["database", "host_settings", "mappings", "profilers", "query_caches", "routes"]
