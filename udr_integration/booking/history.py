"""What staff see of a patient's earlier attempts."""

from ..audit.models import LoginRequest
from ..digiregistratuur import codes
from .host import Host, Subject

_SHOWN = 10


def latest(host: Host, subject: Subject) -> list[LoginRequest]:
    """Only this organisation's: that the patient attends another clinic is health data too."""
    host.require_permission(subject)
    organization_code = host.configuration(subject).organization_code
    code = codes.compact(subject.patient_values["personal_code"])
    attempts = LoginRequest.objects.filter(patient_code=code, organization_code=organization_code)
    return list(attempts[:_SHOWN]) if code else []
