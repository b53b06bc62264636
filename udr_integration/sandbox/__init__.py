"""A local stand-in for a security server and the portal, for demos and tests.

The sandbox shares no code with the client. If it did, a mistake in the shared code could make both
sides agree on a wrong message, and the tests would still pass.
"""

from .failures import FAILURES
from .server import Sandbox

__all__ = ["FAILURES", "Sandbox"]
