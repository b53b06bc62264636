"""The portal's forms."""

from typing import Any

from django import forms
from django.utils.translation import gettext as _

from udr_integration import digiregistratuur
from udr_integration.xroad import InvalidValue

from .models import Patient, Referral


class PatientForm(forms.ModelForm):  # type: ignore[type-arg]
    """The form for a patient's details.

    Saving it does not overwrite changes that someone else made while the form was open.
    """

    class Meta:
        model = Patient
        fields = ("first_name", "last_name", "personal_code")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._conflicts: dict[str, str] = {}
        if self.instance.pk:
            for field in self.fields.values():
                field.show_hidden_initial = True  # The page posts back the value that it showed.
            if self.is_bound:
                self._keep_newer_values()

    def _keep_newer_values(self) -> None:
        """Keep the changes that a colleague saved while the current user had this form open.

        For each field that the colleague changed, replace the posted value with the value in the
        database. If both people changed the same field to different values, store the current
        user's value in `_conflicts`, so that `clean` can show it in an error message.
        """
        data = dict(self.data.items())
        for field in self:
            stored = field.initial
            shown = data.get(field.html_initial_name, "")
            typed = data.get(field.html_name, "")
            if shown != stored:
                data[field.html_name] = data[field.html_initial_name] = stored
                if typed not in (shown, stored):
                    self._conflicts[field.name] = typed
        self.data = data

    def clean(self) -> None:
        super().clean()
        text = _(
            "Nothing was saved, because someone changed this field after you opened the form. "
            "The field now shows their value. You entered “%(typed)s”. Check which value is right "
            "and save again."
        )
        for name, typed in self._conflicts.items():
            self.add_error(name, text % {"typed": typed})

    def clean_personal_code(self) -> str:
        typed = self.cleaned_data["personal_code"]
        if not typed:
            return ""
        try:
            code = digiregistratuur.Patient(typed).personal_code
        except InvalidValue:
            text = _("This is not a valid personal code. Check all 11 digits.")
            raise forms.ValidationError(text) from None
        others = Patient.objects.filter(clinic=self.instance.clinic).exclude(pk=self.instance.pk)
        if others.filter(personal_code=code).exists():
            raise forms.ValidationError(_("The clinic already has a patient with this code."))
        return code


class ReferralForm(forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = Referral
        fields = ("specialty", "reason")
        widgets = {"reason": forms.Textarea({"rows": 4})}  # noqa: RUF012
