"""The file input that all of the app's admin pages use."""

from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.safestring import SafeString


class FileInput(forms.FileInput):
    """A file input that also works with the Unfold admin theme.

    Unfold's script writes the chosen file's name into the first text input that it finds three
    elements up. It would overwrite another field or raise a TypeError, so a hidden input is added.
    """

    def render(self, *args: Any, **kwargs: Any) -> SafeString:
        return format_html(
            '<span><input type="text" disabled hidden><span><span>{}</span></span></span>',
            super().render(*args, **kwargs),
        )
