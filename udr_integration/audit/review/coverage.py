"""Describes which organisations and which period a page or an extract covers."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.dates import day_text, today
from udr_integration.audit.models import LoginRequest

from .scope import Scope
from .selection import Selection

# The caller passes in all configurations, because the audit package does not import that model.
Configurations = QuerySet[Any]


@dataclass(frozen=True, repr=False)
class Coverage:
    selection: Selection
    configurations: Configurations

    def whose(self) -> str:
        scope = self.selection.scope
        if not scope.is_limited:
            return _("Covers the log of every organisation in this system.")
        if scope.is_empty:
            return no_organization_text()
        names = "; ".join(self.organizations())
        return _("Covers the log of %(organizations)s.") % {"organizations": names}

    def period(self) -> str:
        return period_text(self.selection.filter.since, self.selection.filter.until)

    def organizations(self) -> list[str]:
        """Return the name and registry code of each organisation that is covered."""
        scope = self.selection.scope
        labels = []
        for code, configured_name in _organizations(scope, self.configurations).items():
            name = configured_name or _last_recorded_name(scope.narrowed(code))
            labels.append(f"{name} {code}".strip())
        return sorted(labels)


def no_organization_text() -> str:
    return _(
        "Your account has no organisation, so you cannot see any records, export them or make an "
        "extract. Ask your administrator to give your account an organisation."
    )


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


def organization_choices(scope: Scope, configurations: Configurations) -> list[tuple[str, str]]:
    """Return the choices for the "Organisation" filter.

    To save queries, the names are taken from the configurations and are not looked up in the log.
    """
    names = _organizations(scope, configurations)
    labels = {code: f"{name} {code}".strip() for code, name in names.items()}
    return sorted(labels.items(), key=lambda choice: choice[1])


def _organizations(scope: Scope, configurations: Configurations) -> dict[str, str]:
    """Map the scope's registry codes to names. A code without a configuration has an empty name."""
    codes: Iterable[str] | None = scope.organizations
    if codes is None:
        codes = store.distinct(LoginRequest, "organization_code")
    names = scope.limit(configurations).values_list("organization_code", "organization_name")
    return dict.fromkeys(codes, "") | dict(names)


def _last_recorded_name(organization: Scope) -> str:
    newest_first = organization.bare_attempts().order_by("-time", "-seq")
    names = newest_first.exclude(organization_name="").values_list("organization_name", flat=True)
    return names.first() or ""
