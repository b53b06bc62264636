"""A client for X-Road message protocol 4.0. It can call any SOAP service, and needs no Django."""

from .exceptions import InvalidValue, UdrError
from .identifiers import ServiceId, Subsystem
from .server import SecurityServer

# `Service` is the public name. The app itself says `ServiceId`, because it has a `Service` model.
Service = ServiceId

__all__ = ["InvalidValue", "SecurityServer", "Service", "Subsystem", "UdrError"]
