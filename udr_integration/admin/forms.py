"""The auditor's forms."""

from datetime import timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ..audit.dates import DATE_FORMATS, today, within_range
from ..audit.models import AuditEvent, LoginRequest, Outcome
from ..audit.selection import Selection, patient_code
from ..errors.reasons import REASONS
from ..xroad import InvalidValue

RECENT = timedelta(days=29)
_ANY = ("", _("Any"))


class DayField(forms.DateField):
    def __init__(self, label: Any) -> None:
        hint = {"placeholder": _("dd.mm.yyyy"), "size": 10, "autocomplete": "off"}
        super().__init__(
            label=label,
            required=False,
            input_formats=DATE_FORMATS,
            widget=forms.DateInput(hint, "%d.%m.%Y"),
            error_messages={"invalid": _("Write the date as 21.12.2026 or 2026-12-21.")},
        )

    def to_python(self, value: Any) -> Any:
        day = super().to_python(value)
        return day and within_range(day)


class PeriodForm(forms.Form):
    since = DayField(_("From"))
    until = DayField(_("To"))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("since") and values.get("until") and values["since"] > values["until"]:
            self.add_error("until", _("The period ends before it starts."))
        return values


class OverviewForm(PeriodForm):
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
        widget=forms.TextInput({"autocomplete": "off", "size": 24}),
    )
    field = forms.ChoiceField(
        label=_("Search in"),
        required=False,
        choices=[
            ("", _("Codes, usernames and numbers")),
            ("patient", _("Patient's code")),
            ("staff", _("Staff code")),
            ("username", _("Username")),
            ("referral", _("Referral number")),
            ("message", _("Message id")),
        ],
    )
    outcome = forms.ChoiceField(
        label=_("Outcome"), required=False, choices=[_ANY, *Outcome.choices]
    )
    kind = forms.ChoiceField(
        label=_("Kind"), required=False, choices=[_ANY, *LoginRequest.Kind.choices]
    )
    field_order = ("term", "field")

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        # An unknown outcome is a missing row, which no index can find. So that search starts
        # with a recent period, which the form then shows and the auditor can widen.
        is_open_ended = not any(values.get(name) for name in ("since", "until", "term"))
        if values.get("outcome") == Outcome.UNKNOWN and is_open_ended:
            values["since"] = today() - RECENT
        return values

    def selection(self) -> Selection:
        return Selection(**self.cleaned_data)


class ExtractForm(PeriodForm):
    term = forms.CharField(
        label=_("The patient's personal code"), widget=forms.TextInput({"autocomplete": "off"})
    )
    field_order = ("term",)

    def clean_term(self) -> str:
        try:
            return patient_code(self.cleaned_data["term"])
        except InvalidValue as error:
            raise forms.ValidationError(REASONS[error.reason]) from None


class EventForm(PeriodForm):
    action = forms.ChoiceField(
        label=_("Action"), required=False, choices=[_ANY, *AuditEvent.Action.choices]
    )
