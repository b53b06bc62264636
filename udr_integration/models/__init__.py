"""The app's models. The audit log's models are defined in `audit/models.py`."""

from udr_integration.audit.models import LoginRequest

from . import client_certificate  # noqa: F401
from .configuration import XRoadConfiguration
from .service import Service

__all__ = ["LoginRequest", "Service", "XRoadConfiguration"]
