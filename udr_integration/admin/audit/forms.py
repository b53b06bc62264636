"""The auditor's forms."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields
from datetime import timedelta
from typing import IO, Any

from django import forms
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from ...audit.chain import store
from ...audit.dates import DATE_FORMATS, today, within_range
from ...audit.exceptions import AuditProblem
from ...audit.export.archive_reader import ArchiveReader
from ...audit.models import AuditEvent, LoginRequest, Outcome
from ...audit.review import search_terms
from ...audit.review.event_text import SEARCH_FIELDS
from ...audit.review.scope import Scope
from ...audit.review.selection import AuditFilter, Selection
from ...errors.reasons import REASONS
from ...models import XRoadConfiguration
from ...xroad import InvalidValue

RECENT = timedelta(days=29)
MAX_ARCHIVE_BYTES = 100 * 2**20
_ANY = ("", _("Any"))
_PLAIN = {"autocomplete": "off"}


class DayField(forms.DateField):
    def __init__(self, label: Any) -> None:
        hint = {"placeholder": _("dd.mm.yyyy"), "size": 10, **_PLAIN}
        super().__init__(
            label=label,
            required=False,
            input_formats=DATE_FORMATS,
            widget=forms.DateInput(hint, "%d.%m.%Y"),
            error_messages={
                "invalid": _("This is not a date. Write it as 21.12.2026 or 2026-12-21.")
            },
        )

    def to_python(self, value: Any) -> Any:
        day = super().to_python(value)
        return day and within_range(day)


class _LongSelect(forms.Select):
    """Django renders a template for each option, which for 200 clinics doubles a page's time."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        rows = ((code, " selected" * (code == value), label) for code, label in self.choices)
        options = format_html_join("", '<option value="{}"{}>{}</option>', rows)
        return format_html('<select name="{}"{}>{}</select>', name, flatatt(attrs or {}), options)


class OrganizationField(forms.ChoiceField):
    widget = _LongSelect

    def valid_value(self, value: Any) -> bool:
        """`clean_organization` decides. A saved search may name one that is no longer listed."""
        return "\0" not in value and len(value) <= 32


class PeriodForm(forms.Form):
    since = DayField(_("From"))
    until = DayField(_("To"))
    organization = OrganizationField(label=_("Organisation"), required=False)

    def __init__(self, scope: Scope, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._scope = scope
        field: Any = self.fields.pop("organization")
        if not scope.only:
            field.choices = lambda: [_ANY, *_organizations(scope)]
            self.fields["organization"] = field

    def clean_organization(self) -> str:
        code: str = self.cleaned_data["organization"]
        if code and not self._scope.allows(code):
            raise forms.ValidationError(_("Choose one of your own organisations."))
        return code

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("since") and values.get("until") and values["since"] > values["until"]:
            self.add_error("until", _("The period ends before it starts."))
        return values

    def selection(self) -> Selection:
        values = self.cleaned_data
        audit_filter = AuditFilter(
            **{each.name: values[each.name] for each in fields(AuditFilter) if each.name in values}
        )
        return Selection(self._scope.narrowed(values.get("organization", "")), audit_filter)

    def filled(self) -> "PeriodForm":
        """Showing what was assumed in place of an empty field."""
        return type(self)(self._scope, initial=self.cleaned_data)

    def _refuse_code(self, error: InvalidValue) -> None:
        self.add_error("term", _("This is not a valid code. %s") % REASONS[error.reason])


class RecentForm(PeriodForm):
    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        values["until"] = values.get("until") or today()
        values["since"] = values.get("since") or values["until"] - RECENT
        if (values["until"] - values["since"]).days > 365:
            self.add_error("since", _("Choose at most one year."))
        return super().clean()


class SelectionForm(PeriodForm):
    term = forms.CharField(
        label=_("Search for"),
        required=False,
        max_length=255,
        widget=forms.TextInput({"size": 24, **_PLAIN}),
    )
    field = forms.ChoiceField(
        label=_("Search in"),
        required=False,
        choices=[("", _("Codes, names and numbers")), *SEARCH_FIELDS.items()],
    )
    username = forms.CharField(
        label=_("By user"),
        required=False,
        max_length=255,
        widget=forms.TextInput({"size": 12, **_PLAIN}),
    )
    outcome = forms.ChoiceField(
        label=_("Outcome"), required=False, choices=[_ANY, *Outcome.choices]
    )
    kind = forms.ChoiceField(
        label=_("Kind"), required=False, choices=[_ANY, *LoginRequest.Kind.choices]
    )
    field_order = ("term", "field", "username")

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        # An unknown outcome is a missing row, which no index can find. So that search starts
        # with a recent period, which the form then shows and the auditor can widen.
        is_open_ended = not any(values.get(name) for name in ("since", "until", "term"))
        if values.get("outcome") == Outcome.UNKNOWN and is_open_ended:
            values["since"] = today() - RECENT
        return values

    def is_meaningful(self) -> bool:
        """False for a code that cannot be anyone's: "nothing" would read as a clean record."""
        term, field = self.cleaned_data["term"], self.cleaned_data["field"]
        if term and (
            field in {"patient", "staff"} or (not field and search_terms.looks_like_a_code(term))
        ):
            try:
                search_terms.require_valid_code(term, field)
            except InvalidValue as error:
                if not Selection(self._scope, AuditFilter(term=term, field=field)).attempts()[:1]:
                    self._refuse_code(error)
        return not self.errors


class _Upload:
    def __init__(self, file: Any) -> None:
        self._file = file

    def __str__(self) -> str:
        return str(self._file.name)

    def open(self, _mode: str) -> AbstractContextManager[IO[bytes]]:
        self._file.seek(0)
        return nullcontext(self._file)


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class ExtractForm(PeriodForm):
    term = forms.CharField(
        label=_("The patient's personal code"), max_length=255, widget=forms.TextInput(_PLAIN)
    )
    archives = forms.Field(
        label=_("Archives to include, at most 100 MB in all"), required=False, widget=_FilesInput
    )
    field_order = ("term",)
    archived: ArchiveReader

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        code, files = search_terms.code_in(values.get("term", "")), values.get("archives") or []
        if sum(each.size for each in files) > MAX_ARCHIVE_BYTES:
            text = _("These are over 100 MB. Have them read with udr_audit_export --archive.")
            self.add_error("archives", text)
        if self.errors:
            return values
        try:
            self.archived = ArchiveReader([*map(_Upload, files)], code)
            self.archived.require_patient(code, self._scope)
        except AuditProblem as problem:
            self.add_error("archives", str(problem))
        except InvalidValue as error:
            self._refuse_code(error)
        return values | {"term": code, "field": "patient"}


class EventForm(PeriodForm):
    action = forms.ChoiceField(
        label=_("Action"), required=False, choices=[_ANY, *AuditEvent.Action.choices]
    )


def _organizations(scope: Scope) -> list[tuple[str, str]]:
    configured = scope.limit(XRoadConfiguration.objects.all())
    names = dict(configured.values_list("organization_code", "organization_name"))
    known = (
        store.distinct("organization_code") if scope.organizations is None else scope.organizations
    )
    labelled = ((code, f"{names.get(code, '')} {code}".strip()) for code in {*names, *known})
    return sorted(labelled, key=lambda each: each[1])
