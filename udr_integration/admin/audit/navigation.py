"""The row of links at the top of the auditor's pages."""

from dataclasses import dataclass

from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

_PAGES = {
    "udr_integration_loginrequest_changelist": _("Login attempts"),
    "udr_integration_loginrequest_overview": _("Overview"),
    "udr_integration_loginrequest_prompts": _("Worth a look"),
    "udr_integration_loginrequest_extract": _("Extract for a patient"),
    "udr_integration_auditevent_changelist": _("Audit events"),
    "udr_integration_loginrequest_verify": _("Verify the log"),
}


@dataclass(frozen=True)
class Tab:
    route: str
    label: str
    is_current: bool


def tabs(request: HttpRequest) -> list[Tab]:
    current = request.resolver_match.url_name if request.resolver_match else None
    if current == "udr_integration_loginrequest_change":  # One attempt stands under its list.
        current = "udr_integration_loginrequest_changelist"
    return [Tab(f"admin:{name}", str(label), name == current) for name, label in _PAGES.items()]
