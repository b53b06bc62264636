"""Reports the state of the connections and feeds the audit log to other systems.

Nothing here writes to the database or keeps state in the process, so every worker gives the same
answer. `docs/monitoring.md` explains how to use this package.
"""

from .audit_feed import FeedError, feed
from .status_report import status

__all__ = ["FeedError", "feed", "status"]
