"""Filling in a configuration."""

from django.forms.models import model_to_dict

from udr_integration.models import XRoadConfiguration

ADMIN = "/admin/udr_integration/xroadconfiguration/"
KEY = "-----BEGIN PRIVATE KEY-----\nabc\n-----END PRIVATE KEY-----"
FIRST_SEVEN = {
    "name": "Clinic",
    "security_server_url": "https://xtee.invalid/",
    "member_class": "COM",
    "member_code": "10000001",
    "subsystem_code": "my_system",
    "organization_code": "10000001",
    "organization_name": "Kask OÜ",
}


def form(**changes):
    values = model_to_dict(XRoadConfiguration(**FIRST_SEVEN), exclude=["id"]) | changes
    return {name: value for name, value in values.items() if value is not False}
