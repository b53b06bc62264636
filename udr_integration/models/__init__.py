"""The app's tables. The audit tables live beside the code that writes them."""

from udr_integration.audit.models import LoginRequest

from . import client_certificate  # noqa: F401
from .configuration import XRoadConfiguration
from .service import Service

__all__ = ["LoginRequest", "Service", "XRoadConfiguration"]
