"""Whose log a page covers, and for which period."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.dates import day_text, today
from udr_integration.audit.models import LoginRequest
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import Selection
from udr_integration.models import XRoadConfiguration


@dataclass(frozen=True, repr=False)
class Coverage:
    selection: Selection

    def whose(self) -> str:
        scope = self.selection.scope
        if scope.organizations is None:
            return _("Covers the log of every organisation in this system.")
        if not scope.organizations:
            return _("Covers the log of no organisation: your account has been given none.")
        names = "; ".join(named_organizations(scope))
        return _("Covers the log of %(organizations)s.") % {"organizations": names}

    def period(self) -> str:
        return period_text(self.selection.filter.since, self.selection.filter.until)


def period_text(since: date | None, until: date | None) -> str:
    if since and until:
        text = _("Period: %(since)s – %(until)s.")
    elif since:
        text = _("Period: from %(since)s to today, %(today)s.")
    elif until:
        text = _("Period: from the beginning of the log to %(until)s.")
    else:
        text = _("Period: from the beginning of the log to today, %(today)s.")
    days = {"since": since, "until": until, "today": today()}
    return text % {name: day_text(day) for name, day in days.items() if day}


def organization_choices(scope: Scope) -> list[tuple[str, str]]:
    """For a select. Only a configuration gives a name here, since it takes no further query."""
    labels = {code: f"{name} {code}".strip() for code, name in _organizations(scope).items()}
    return sorted(labels.items(), key=lambda choice: choice[1])


def named_organizations(scope: Scope) -> list[str]:
    """Each organisation of the scope, by its name and registry code."""
    labels = []
    for code, configured_name in _organizations(scope).items():
        name = configured_name or _last_recorded_name(scope.narrowed(code))
        labels.append(f"{name} {code}".strip())
    return sorted(labels)


def _organizations(scope: Scope) -> dict[str, str]:
    """The registry codes, each with its name if it has a configuration."""
    codes: Iterable[str] | None = scope.organizations
    if codes is None:
        codes = store.distinct(LoginRequest, "organization_code")
    configurations = scope.limit(XRoadConfiguration.objects.all())
    names = dict(configurations.values_list("organization_code", "organization_name"))
    return dict.fromkeys(codes, "") | names


def _last_recorded_name(organization: Scope) -> str:
    newest_first = organization.bare_attempts().order_by("-time", "-seq")
    names = newest_first.exclude(organization_name="").values_list("organization_name", flat=True)
    return names.first() or ""
