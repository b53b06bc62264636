"""The portal's forms."""

from django import forms
from django.utils.translation import gettext as _

from udr_integration import digiregistratuur
from udr_integration.xroad import InvalidValue

from .models import Patient, Referral


class PatientForm(forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = Patient
        fields = ("first_name", "last_name", "personal_code")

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
