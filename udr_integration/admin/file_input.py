"""The file input of all our admin pages."""

from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.safestring import SafeString


class FileInput(forms.FileInput):
    """Unfold's script writes the name of any chosen file into the first text input that it finds
    three elements up. That would be another field, or a TypeError, so it gets one of its own."""

    def render(self, *args: Any, **kwargs: Any) -> SafeString:
        return format_html(
            '<span><input type="text" disabled hidden><span><span>{}</span></span></span>',
            super().render(*args, **kwargs),
        )
