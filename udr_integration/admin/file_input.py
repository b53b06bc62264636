"""The file input that all of the app's admin pages use."""

from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.safestring import SafeString


class FileInput(forms.FileInput):
    """A file input that also works with the Unfold admin theme.

    When a file is chosen, Unfold's JavaScript writes the file's name into a text input. The script
    looks for that input inside the element three levels above the file input. This widget provides
    a hidden text input for the script to find, because the script would otherwise overwrite another
    field or raise a TypeError.
    """

    def render(self, *args: Any, **kwargs: Any) -> SafeString:
        return format_html(
            '<span><input type="text" disabled hidden><span><span>{}</span></span></span>',
            super().render(*args, **kwargs),
        )
