"""TEHIK's `legacyLoginPais` service: a login URL for digiregistratuur. Imports no Django."""

from .client import Client
from .filters import Filters
from .people import Organization, Patient, Referral, Representer

__all__ = ["Client", "Filters", "Organization", "Patient", "Referral", "Representer"]
