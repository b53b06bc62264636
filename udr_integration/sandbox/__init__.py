"""A local stand-in for a security server and the portal, for demos and tests.

It shares no code with the client, so that one mistake cannot hide on both sides.
"""

from .failures import FAILURES
from .server import Sandbox

__all__ = ["FAILURES", "Sandbox"]
