"""Admin pages. Django imports this only when the admin is installed."""

from . import attempts, configuration, events, services

__all__ = ["attempts", "configuration", "events", "services"]
