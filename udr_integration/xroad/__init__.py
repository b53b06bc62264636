"""X-Road message protocol 4.0 for any SOAP service. Imports no Django."""

from .exceptions import InvalidValue, UdrError
from .identifiers import Service, Subsystem
from .server import SecurityServer

__all__ = ["InvalidValue", "SecurityServer", "Service", "Subsystem", "UdrError"]
