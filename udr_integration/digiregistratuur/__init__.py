"""A client for TEHIK's `legacyLoginPais` service, which issues login URLs. It needs no Django."""

from .client import Client
from .filters import Filters
from .people import Organization, Patient, Referral, Representer

__all__ = ["Client", "Filters", "Organization", "Patient", "Referral", "Representer"]
