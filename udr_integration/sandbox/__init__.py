"""A local stand-in for a security server and the digiregistratuur portal, for demos and tests.

The sandbox shares no code with the app's X-Road client. A bug in shared code could make the client
send a wrong message and the sandbox accept it, and the tests would still pass.
"""

from .failures import FAILURES
from .server import Sandbox

__all__ = ["FAILURES", "Sandbox"]
