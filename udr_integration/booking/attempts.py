"""What staff see of a patient's earlier attempts."""

from ..audit.models import LoginRequest
from ..digiregistratuur import codes
from .host import Host
from .mappings import Subject

_SHOWN = 10


def latest(host: Host, subject: Subject) -> list[LoginRequest]:
    """Only this organisation's: that the patient attends another clinic is health data too."""
    host.require_permission(subject)
    organization_code = host.configuration(subject.patient).organization_code
    code = codes.compact(subject.person.code)
    attempts = LoginRequest.objects.filter(patient_code=code, organization_code=organization_code)
    return list(attempts[:_SHOWN]) if code else []
