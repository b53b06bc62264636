"""The admin form for a configuration.

Besides the model's fields, it has fields for pasting a subsystem ID and uploading a certificate.
"""

from copy import deepcopy
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from udr_integration.admin.file_input import FileInput
from udr_integration.audit.review.scope import Scope
from udr_integration.connection import server_certificates, server_trust
from udr_integration.errors.reasons import REASONS
from udr_integration.xroad import InvalidValue, certificates
from udr_integration.xroad.exceptions import Reason
from udr_integration.xroad.identifiers import parse_subsystem
from udr_integration.xroad.values import trimmed

from .edit_conflicts import ConflictAwareForm

SUBSYSTEM_PARTS = ("instance", "member_class", "member_code", "subsystem_code")


class MultilineField(forms.CharField):
    """A text field that converts CRLF line endings to LF.

    Browsers submit CRLF, so without the conversion an unedited field would count as changed.
    """

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class ConfigurationForm(ConflictAwareForm):
    # The browser must not require the four fields that a pasted ID fills in.
    use_required_attribute = False
    scope = Scope(())  # `get_form` replaces this with the signed-in user's scope.

    subsystem_id = forms.CharField(
        label=_("Subsystem ID"),
        required=False,
        help_text=_(
            "Paste your subsystem's full ID, such as ee-dev:COM:12345678:my-system, to fill in the "
            "four fields below. You can copy the ID from the security server's Clients page."
        ),
    )
    server_certificate_upload = forms.FileField(
        label=_("Upload the server certificate"),
        required=False,
        widget=FileInput,
        help_text=_(
            "Choose the certs.tar.gz file exported from the security server, or a PEM or DER file. "
            "The size limit is 1 MB after unpacking. The certificate is added to the “Server "
            "certificate” field below."
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields = self.fields
        if "subsystem_id" in fields and "subsystem_code" in fields:
            # A theme styles only the model's own fields, so copy the widget of one of those.
            fields["subsystem_id"].widget = deepcopy(fields["subsystem_code"].widget)
            fields["subsystem_id"].widget.attrs.pop("maxlength", None)
        if self.data.get("subsystem_id", "").strip():
            for name in SUBSYSTEM_PARTS:
                if name in fields:
                    fields[name].required = False

    def changes_settings(self) -> bool:
        """Return whether saving this form may have changed any field other than `name`."""
        # The second request of a double click finds the changes already saved by the first.
        was_saved_meanwhile = self["opened_with"].data not in (None, self["opened_with"].initial)
        return was_saved_meanwhile or any(name != "name" for name in self.changed_data)

    def clean_organization_code(self) -> str:
        code = "".join(self.cleaned_data["organization_code"].split())
        if not self.scope.allows(code):
            raise forms.ValidationError(
                _(
                    "You may set up a configuration only for your own organisation. Enter your "
                    "organisation's registry code."
                )
            )
        return code

    def clean(self) -> dict[str, Any]:
        super().clean()
        for step in (self._split_subsystem_id, self._tidy_pasted_certificates, self._add_upload):
            try:
                step()
            except InvalidValue as error:
                self.add_error(error.field, str(REASONS[error.reason]))
        return self.cleaned_data

    def _split_subsystem_id(self) -> None:
        pasted = self.cleaned_data.get("subsystem_id")
        if not pasted:
            return
        subsystem = parse_subsystem(pasted, "subsystem_id")
        for name in SUBSYSTEM_PARTS:
            part = getattr(subsystem, name)
            if self._typed(name) in ("", part):
                self.cleaned_data[name] = part
                self.show_instead(name, part)
            else:
                text = _(
                    "According to the subsystem ID that you pasted, this field should be "
                    "“%(part)s”. Correct this field, or clear the “Subsystem ID” field."
                )
                self.add_error(name, text % {"part": part})

    def _typed(self, name: str) -> str:
        """Return what the user typed in one of the fields that make up the subsystem ID.

        Return "" if the field still has its default or stored value. The caller reports a typed
        value that conflicts with the pasted ID, and an untouched field must not cause that error.

        If the form data includes `parts_filled`, always return the field's value. panel.js sends
        this flag when it has already filled the untouched fields from the pasted ID.
        """
        value = trimmed(self.cleaned_data.get(name))
        is_untouched = value == getattr(self.instance, name) and "parts_filled" not in self.data
        return "" if is_untouched else value

    def _tidy_pasted_certificates(self) -> None:
        text = self.cleaned_data.get("server_certificate")
        if not text or "server_certificate" not in self.changed_data:
            return
        if "PRIVATE KEY" in text:
            raise InvalidValue("server_certificate", Reason.PRIVATE_KEY)
        _refuse_client_certificate(text, "server_certificate")
        self.cleaned_data["server_certificate"] = server_trust.joined(text)

    def _add_upload(self) -> None:
        """Add the uploaded certificate to the list of trusted server certificates.

        Certificates that are already in the list are kept. The security server may still be using
        one of them, and booking would stop if that certificate were no longer trusted.
        """
        upload = self.cleaned_data.get("server_certificate_upload")
        if not upload:
            return
        content = upload.read(server_certificates.MAX_BYTES + 1)
        uploaded = server_certificates.server_certificate(content)
        _refuse_client_certificate(uploaded, "server_certificate_upload")
        if self.has_error("server_certificate"):
            text = _("Correct the “Server certificate” field below, then choose this file again.")
            self.add_error("server_certificate_upload", text)
            return
        current = self.instance.server_certificate
        if "server_certificate" in self.data:
            current = self.cleaned_data.get("server_certificate", current)
        both = server_trust.joined(current, uploaded)
        self.cleaned_data["server_certificate"] = both
        # If the form comes back with an error, the browser forgets the file, so keep it as text.
        self.show_instead("server_certificate", both)


def _refuse_client_certificate(text: str, field: str) -> None:
    """Raise `InvalidValue` if the text holds only client certificates.

    The field expects a server certificate. During setup, the user downloads both a server
    certificate and a client certificate, and can easily pick the wrong file.
    """
    if all(certificates.is_only_for_clients(each) for each in certificates.from_text(text, field)):
        raise InvalidValue(field, Reason.IS_A_CLIENTS)
