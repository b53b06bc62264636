"""X-Road message protocol 4.0 for any SOAP service. Imports no Django."""

from .exceptions import InvalidValue, UdrError
from .identifiers import ServiceId, Subsystem
from .server import SecurityServer

Service = ServiceId  # Its public name. Inside the app, `Service` is the model.

__all__ = ["InvalidValue", "SecurityServer", "Service", "Subsystem", "UdrError"]
