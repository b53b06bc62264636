"""Stops two people who edit the same row from overwriting each other (optimistic locking)."""

import hashlib
import json
from typing import Any

from django import forms
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Model
from django.utils.formats import localize_input
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from udr_integration.audit.chain.changes import locked, values_of
from udr_integration.xroad.values import trimmed


class ConflictAwareForm(forms.ModelForm):  # type: ignore[type-arg]
    """A model form that refuses to overwrite another user's changes.

    The hidden field `opened_with` lets the form detect changes that were saved after the page was
    opened, so the template must render that field.

    The form locks its database row during validation. Validate and save the form in one
    transaction, as Django admin does, so that the lock is held until the save.
    """

    # This holds a digest of each value that was stored when the page was opened. A script or a page
    # from an earlier release does not post it, and is then saved without the check.
    opened_with = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance._state.adding:
            self.initial["opened_with"] = _snapshot(self.instance)

    @property
    def changed_data(self) -> list[str]:
        """Return the names of the changed fields, leaving out the hidden field `opened_with`.

        Django admin would otherwise list that field in the object's history.
        """
        return [name for name in super().changed_data if name != "opened_with"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if not self.instance._state.adding:
            self._lock_and_reload()
            self._refuse_undoing()
        return self.cleaned_data

    def show_instead(self, name: str, value: object) -> None:
        """Set the value that a field will display when the form is shown again with errors."""
        self.data = {**dict(self.data.items()), self.add_prefix(name): value}

    def _lock_and_reload(self) -> None:
        rows = locked(type(self.instance)._default_manager.all())
        try:
            self.instance.refresh_from_db(from_queryset=rows)
        except ObjectDoesNotExist:  # Saving would create the deleted row again.
            text = _(
                "Nothing was saved, because someone deleted this item while you were editing "
                "it. If you still need it, add it again."
            )
            raise forms.ValidationError(text) from None

    def _refuse_undoing(self) -> None:
        """Add a form error if saving would undo a change that someone else has made.

        The form is then shown again with the other person's changes. A field that only the other
        person changed displays the value from the database. A field that both people changed keeps
        the submitted value, and an error beside the field quotes the value from the database.
        """
        opened_with = _parsed(self.cleaned_data.get("opened_with", ""))
        at_risk = []
        for name, stored in values_of(self.instance).items():
            if name not in self.fields or name not in opened_with:
                continue
            posted = _digest(self.cleaned_data.get(name))
            if _digest(stored) in (opened_with[name], posted):
                continue  # Nobody else has changed the field, or they made the same change.
            at_risk.append(str(self.fields[name].label))
            if posted == opened_with[name] and not self.has_error(name):
                self.cleaned_data[name] = stored
                self.show_instead(name, stored)
            else:
                self.add_error(name, _saved_meanwhile(stored))
        if at_risk:
            self.show_instead("opened_with", _snapshot(self.instance))
            text = _(
                "Nothing was saved, because someone else changed the following after you opened "
                "this page: %(fields)s. The form now shows their changes along with yours. "
                "Check it and save again."
            )
            self.add_error(None, text % {"fields": ", ".join(at_risk)})


def _saved_meanwhile(stored: Any) -> str:
    if stored in (None, ""):
        return _(
            "Someone else emptied this field while you were editing. Your value has not been "
            "saved yet. To keep your value, save again."
        )
    text = _(
        "Someone else has changed this field to “%(value)s”. If you save again, your "
        "value will replace theirs."
    )
    return text % {"value": Truncator(str(localize_input(stored))).chars(200)}


def _snapshot(row: Model) -> str:
    return json.dumps({name: _digest(value) for name, value in values_of(row).items()})


def _parsed(snapshot: str) -> dict[str, str]:
    try:
        return dict(json.loads(snapshot))
    except (ValueError, TypeError, RecursionError):
        return {}


def _digest(value: object) -> str:
    """Return a short hash of the value, ignoring line-ending style and surrounding spaces.

    Browsers change line endings when they submit a form. Without this normalisation, a field that
    the user did not touch could look edited.
    """
    text = "\n".join(trimmed(value).splitlines())
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
