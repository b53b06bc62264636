"""The form that starts a verification."""

from django import forms
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.chain.records import Position
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.integrity import checkpoints


class CheckpointForm(forms.Form):
    checkpoint = forms.CharField(
        label=_("An earlier checkpoint, if you have one"),
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 3, "cols": 90, "autocomplete": "off"}),
    )

    def clean_checkpoint(self) -> Position | None:
        text = self.cleaned_data["checkpoint"]
        if not text:
            return None
        try:
            return checkpoints.parse(text)
        except AuditProblem as problem:
            raise forms.ValidationError(str(problem)) from None
