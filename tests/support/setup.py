"""Values for filling in a configuration and its admin form."""

import atexit
import socket

from django.forms.models import model_to_dict

from udr_integration.models import XRoadConfiguration

ADMIN = "/admin/udr_integration/xroadconfiguration/"
KEY = "-----BEGIN PRIVATE KEY-----\nabc\n-----END PRIVATE KEY-----"
# Saving an active configuration checks its connection. This port is reserved but never listens, so
# that check fails at once and reaches nobody.
_RESERVED = socket.socket()
_RESERVED.bind(("127.0.0.1", 0))
atexit.register(_RESERVED.close)
UNREACHABLE = f"https://127.0.0.1:{_RESERVED.getsockname()[1]}/"
FIRST_SEVEN = {
    "name": "Clinic",
    "security_server_url": UNREACHABLE,
    "member_class": "COM",
    "member_code": "10000001",
    "subsystem_code": "my_system",
    "organization_code": "10000001",
    "organization_name": "Kask OÜ",
}


def form(**changes):
    values = model_to_dict(XRoadConfiguration(**FIRST_SEVEN), exclude=["id"]) | changes
    return {name: value for name, value in values.items() if value is not False}
