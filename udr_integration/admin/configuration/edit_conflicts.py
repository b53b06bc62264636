"""Optimistic locking: a save never undoes what was changed after its form was opened."""

import hashlib
import json
from typing import Any

from django import forms
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from udr_integration.audit.chain.changes import locked, values_of
from udr_integration.models.configuration import XRoadConfiguration, label_of
from udr_integration.xroad.values import trimmed


class ConflictAwareForm(forms.ModelForm):  # type: ignore[type-arg]
    """It must be validated and saved in one transaction, as the admin does."""

    instance: XRoadConfiguration
    # A digest of each stored value. A script, or a page of an earlier release, posts none.
    opened_with = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk is not None:
            self.initial["opened_with"] = _snapshot(self.instance)

    @property
    def changed_data(self) -> list[str]:
        """For the admin's history, which has no use for the digests."""
        return [name for name in super().changed_data if name != "opened_with"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if self.instance.pk is not None:
            self._lock_and_reload()
            self._refuse_undoing()
        return self.cleaned_data

    def show_instead(self, name: str, value: object) -> None:
        """If the form comes back with errors, the field holds this in place of what was posted."""
        self.data = {**dict(self.data.items()), self.add_prefix(name): value}

    def _lock_and_reload(self) -> None:
        try:
            self.instance.refresh_from_db(from_queryset=locked(XRoadConfiguration.objects.all()))
        except XRoadConfiguration.DoesNotExist:  # Saving would bring it back.
            raise forms.ValidationError(_("Someone has just deleted this configuration.")) from None

    def _refuse_undoing(self) -> None:
        opened_with = _parsed(self.cleaned_data.get("opened_with", ""))
        at_risk = []
        for name, stored in values_of(self.instance).items():
            if name not in self.fields or name not in opened_with:
                continue
            posted = _digest(self.cleaned_data.get(name))
            if _digest(stored) in (opened_with[name], posted):
                continue  # Nobody else has changed it, or they made the same change.
            at_risk.append(name)
            if posted == opened_with[name]:
                self.cleaned_data[name] = stored
                self.show_instead(name, stored)
            else:
                text = _("Meanwhile this was saved as “%(value)s”. Saving again replaces that.")
                self.add_error(name, text % {"value": Truncator(str(stored)).chars(200)})
        if at_risk:
            self.show_instead("opened_with", _snapshot(self.instance))
            text = _(
                "Nothing was saved, because someone else changed this configuration after you "
                "opened it: %(fields)s. The form now shows their changes along with yours. "
                "Look it over and save again."
            )
            self.add_error(None, text % {"fields": ", ".join(label_of(name) for name in at_risk)})


def _snapshot(configuration: XRoadConfiguration) -> str:
    return json.dumps({name: _digest(value) for name, value in values_of(configuration).items()})


def _parsed(snapshot: str) -> dict[str, str]:
    try:
        return dict(json.loads(snapshot))
    except (ValueError, TypeError, RecursionError):
        return {}


def _digest(value: object) -> str:
    """The same for a stored value and for what a browser posts back of it."""
    text = "\n".join(trimmed(value).splitlines())
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
