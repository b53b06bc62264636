"""The auditor's forms."""

from dataclasses import fields
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Self

from django import forms
from django.forms.utils import flatatt
from django.http import QueryDict
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from udr_integration.admin.file_input import FileInput
from udr_integration.audit.dates import DATE_FORMATS, today, within_range
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.export.archive_reader import ArchiveReader
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.models import AuditEvent, LoginRequest, Outcome
from udr_integration.audit.review import search_terms
from udr_integration.audit.review.coverage import organization_choices
from udr_integration.audit.review.event_text import SEARCH_FIELDS, causes
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import AuditFilter, Selection
from udr_integration.errors.reasons import REASONS
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import InvalidValue

from . import archive_upload
from .archive_upload import FailedUpload, UploadedArchive

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

RECENT = timedelta(days=29)  # This gives 30 days, since both ends of a period are included.
_ANY = ("", _("Any"))
_NO_AUTOCOMPLETE = {"autocomplete": "off"}


class DayField(forms.DateField):
    def __init__(self, label: "StrOrPromise") -> None:
        hint = {"placeholder": _("dd.mm.yyyy"), "size": 10, **_NO_AUTOCOMPLETE}
        super().__init__(
            label=label,
            required=False,
            input_formats=DATE_FORMATS,
            widget=forms.DateInput(hint, "%d.%m.%Y"),
            error_messages={
                "invalid": _("This is not a date. Write it as 21.12.2026 or 2026-12-21.")
            },
        )

    def to_python(self, value: Any) -> date | None:
        day = super().to_python(value)
        return within_range(day) if day else None


class _LongSelect(forms.Select):
    """A select widget that builds its HTML without templates, for speed.

    Django's own widget renders a template for each option. With 200 clinics to choose from, that
    doubles the time that a page takes to load.
    """

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        rows = [(code, " selected" if code == value else "", label) for code, label in self.choices]
        options = format_html_join("", '<option value="{}"{}>{}</option>', rows)
        return format_html('<select name="{}"{}>{}</select>', name, flatatt(attrs or {}), options)


class OrganizationField(forms.ChoiceField):
    widget = _LongSelect

    def valid_value(self, value: Any) -> bool:
        """Accept a registry code even if it is not among the choices.

        A saved search may refer to an organisation that is no longer listed.
        `PeriodForm.clean_organization` still checks that the auditor may see the organisation.
        """
        return "\0" not in value and len(value) <= 32


def _username_field() -> forms.CharField:
    """Return the form field for the "By user" filter.

    The field is long enough for an auditor to paste any "Name (username)" from the list of
    attempts.
    """
    widget = forms.TextInput({"size": 16, **_NO_AUTOCOMPLETE})
    return forms.CharField(label=_("By user"), required=False, max_length=660, widget=widget)


def _outcome_field() -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Outcome"), required=False, choices=[_ANY, *Outcome.choices])


def _cause_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label=_("Cause"),
        required=False,
        choices=lambda: [_ANY, *causes().items()],
        widget=_LongSelect,
    )


class PeriodForm(forms.Form):
    since = DayField(_("From"))
    until = DayField(_("To"))
    organization = OrganizationField(label=_("Organisation"), required=False)

    def __init__(self, scope: Scope, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._scope = scope
        # The organisation field comes last, and is shown only to a reader who has a choice.
        field: Any = self.fields.pop("organization")
        if not scope.only:
            # The choices are a function, so they are queried only if the form is rendered.
            configurations = XRoadConfiguration.objects.all()
            field.choices = lambda: [_ANY, *organization_choices(scope, configurations)]
            self.fields["organization"] = field

    def clean_organization(self) -> str:
        code: str = self.cleaned_data["organization"]
        if code and not self._scope.allows(code):
            raise forms.ValidationError(_("Choose one of your own organisations."))
        return code

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("since") and values.get("until") and values["since"] > values["until"]:
            self.add_error("until", _("The period ends before it starts. Check the two dates."))
        return values

    def selection(self) -> Selection:
        values = self.cleaned_data
        names = [field.name for field in fields(AuditFilter) if field.name in values]
        audit_filter = AuditFilter(**{name: values[name] for name in names})
        return Selection(self._scope.narrowed(values.get("organization", "")), audit_filter)

    def as_query(self) -> QueryDict:
        """Return the form's values, including the defaults, as a query string.

        Personal data must stay out of URLs, so do not call this on a form that has a search term or
        a username.
        """
        query = QueryDict(mutable=True)
        for name, value in self.cleaned_data.items():
            if value:
                query[name] = str(value)
        return query

    def filled(self) -> Self:
        """Return a copy of the form that shows the defaults in the fields that were left empty."""
        return type(self)(self._scope, initial=self.cleaned_data)

    def _refuse_code(self, error: InvalidValue) -> None:
        text = _("This is not a valid code. %(reason)s") % {"reason": REASONS[error.reason]}
        self.add_error("term", text)


class RecentForm(PeriodForm):
    """A form for choosing a period of at most a year. The default is the last 30 days."""

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        values["until"] = values.get("until") or today()
        values["since"] = values.get("since") or values["until"] - RECENT
        if (values["until"] - values["since"]).days > 365:
            self.add_error("since", _("Choose a period of at most one year."))
        return super().clean()


class FigureForm(RecentForm):
    """Validates the query string when the auditor clicks a day, cause or user in the overview."""

    outcome = _outcome_field()
    cause = _cause_field()


class SelectionForm(PeriodForm):
    term = forms.CharField(
        label=_("Search for"),
        required=False,
        max_length=255,
        widget=forms.TextInput({"size": 24, **_NO_AUTOCOMPLETE}),
    )
    field = forms.ChoiceField(
        label=_("Search in"),
        required=False,
        choices=[("", _("Codes, names and numbers")), *SEARCH_FIELDS.items()],
    )
    username = _username_field()
    outcome = _outcome_field()
    cause = _cause_field()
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
        """Return False and add a form error if the search term is a mistyped personal code.

        Without this check the search would find nothing, and the auditor could wrongly conclude
        that the log has no booking attempts for that person. Staff codes are checked too.
        """
        term, field = self.cleaned_data["term"], self.cleaned_data["field"]
        if not _is_meant_as_a_code(term, field):
            return True
        try:
            search_terms.require_valid_code(term, field)
        except InvalidValue as error:
            with_term = Selection(self._scope, AuditFilter(term=term, field=field)).attempts()
            if with_term.exists():  # The log can hold an invalid code, such as a test code.
                return True
            archives = archive_index.left_out(self.selection().bounds())
            if archives and not field:  # It may be the number of an archived referral.
                text = _(
                    "The number that you searched for was not found, but archives were not "
                    "searched. It is also not a valid personal code. %(reason)s"
                )
                self.add_error("term", text % {"reason": REASONS[error.reason]})
            else:
                self._refuse_code(error)
            if archives:
                self.add_error("term", archive_index.notice(archives))
            return False
        return True


def _is_meant_as_a_code(term: str, field: str) -> bool:
    if not term:
        return False
    if field:
        return field in {"patient", "staff"}
    return search_terms.looks_like_a_code(term)


class _MultipleFileInput(FileInput):
    allow_multiple_selected = True


class ExtractForm(PeriodForm):
    term = forms.CharField(
        label=_("The patient's personal code"),
        max_length=255,
        widget=forms.TextInput(_NO_AUTOCOMPLETE),
    )
    archives = forms.Field(
        label=_("Archives to include, at most 100 MB in all"),
        required=False,
        widget=_MultipleFileInput,
    )
    field_order = ("term",)
    archived: ArchiveReader  # This is set once the form is valid.

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        files = values.get("archives") or []
        if sum(file.size for file in files) > archive_upload.MAX_BYTES:
            text = _(
                "These archives are over 100 MB in all. Ask your administrator to make the extract "
                "with the command udr_audit_export --format extract."
            )
            self.add_error("archives", text)
        elif failed := [file for file in files if isinstance(file, FailedUpload)]:
            text = _(
                "The archives could not be stored in the server's temporary folder (%(cause)s). "
                "The disk may be full. Ask your administrator to free some space, and try again."
            )
            self.add_error("archives", text % {"cause": failed[0].cause})
        if self.errors:
            return values
        code = search_terms.code_in(values["term"])
        try:
            self.archived = ArchiveReader([UploadedArchive(file) for file in files], code)
            self.archived.require_patient(code, self._scope)
        except AuditProblem as problem:
            self.add_error("archives", str(problem))
        except InvalidValue as error:
            self._refuse_code(error)
        return values | {"term": code, "field": "patient"}

    def full_clean(self) -> None:
        super().full_clean()
        if self.errors and self.files:  # Browsers do not let a page fill in a file input.
            self.add_error(
                "archives",
                _("Choose the archives again, because the uploaded files were not kept."),
            )


class EventForm(PeriodForm):
    username = _username_field()
    action = forms.ChoiceField(
        label=_("Action"), required=False, choices=[_ANY, *AuditEvent.Action.choices]
    )
    field_order = ("username",)
