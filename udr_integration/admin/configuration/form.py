"""The configuration's form, with what an admin can paste or upload in place of typing."""

from copy import deepcopy
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ...audit.review.scope import Scope
from ...connection import server_certificates
from ...errors.reasons import REASONS
from ...xroad import InvalidValue, certificates
from ...xroad.exceptions import Reason
from ...xroad.identifiers import parse_subsystem

PARTS = ("instance", "member_class", "member_code", "subsystem_code")


class ConfigurationForm(forms.ModelForm):  # type: ignore[type-arg]
    # The browser must not insist on the four fields that a pasted ID fills.
    use_required_attribute = False
    scope = Scope(())  # The admin sets the user's.

    subsystem_id = forms.CharField(
        label=_("Subsystem ID"),
        required=False,
        help_text=_(
            "Paste it whole from the security server's Clients page, such as "
            "ee-dev:COM:12345678:my-system. It fills the four fields below."
        ),
    )
    server_certificate_upload = forms.FileField(
        label=_("Upload the server certificate"),
        required=False,
        help_text=_("certs.tar.gz as exported, or a PEM or DER file. At most 1 MB, also unpacked."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields = self.fields
        if {"subsystem_id", "subsystem_code"} <= fields.keys():  # It looks as the theme's do.
            fields["subsystem_id"].widget = deepcopy(fields["subsystem_code"].widget)
            fields["subsystem_id"].widget.attrs.pop("maxlength", None)
        if self.data.get("subsystem_id", "").strip():
            for name in fields.keys() & PARTS:
                fields[name].required = False

    def clean_organization_code(self) -> str:
        code = "".join(self.cleaned_data["organization_code"].split())
        if not self.scope.allows(code):
            raise forms.ValidationError(_("You may set up only your own organisation."))
        return code

    def clean(self) -> dict[str, Any]:
        super().clean()
        for step in (self._spread_the_id, self._take_the_certificate):
            try:
                step(self.cleaned_data)
            except InvalidValue as error:
                self.add_error(error.field, str(REASONS[error.reason]))
        values: dict[str, Any] = self.cleaned_data
        return values

    def _spread_the_id(self, values: dict[str, Any]) -> None:
        if values.get("subsystem_id"):
            subsystem = parse_subsystem(values["subsystem_id"], "subsystem_id")
            values.update({name: getattr(subsystem, name) for name in PARTS})

    def _take_the_certificate(self, values: dict[str, Any]) -> None:
        field = "server_certificate"
        if upload := values.get(server_certificates.FIELD):
            pem = server_certificates.server_certificate(
                upload.read(server_certificates.MAX_BYTES + 1)
            )
            values[field] = _servers_own(pem, server_certificates.FIELD)
            # If another field is wrong, the browser forgets the file. The form keeps its content.
            self.data = {**dict(self.data.items()), field: values[field]}
        elif field in self.changed_data and "PRIVATE KEY" not in (text := values.get(field, "")):
            values[field] = text and _servers_own(text, field)


def _servers_own(text: str, field: str) -> str:
    """As clean PEM. The client certificate lies in the same download folder."""
    found = certificates.from_text(text, field)
    if all(map(certificates.is_only_for_clients, found)):
        raise InvalidValue(field, Reason.IS_A_CLIENTS)
    return certificates.as_pem(found)
