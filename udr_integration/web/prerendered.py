"""Drawing a long list of buttons from one rendering.

Setting a template up costs more than all our checks. Buttons that options alike differ only in two
values, so those are put into a rendering that is made once.
"""

import re
from pathlib import Path
from secrets import token_hex

from django.utils.html import escape

from . import template_loader

_OURS = Path(__file__).resolve().parents[1] / "templates"
_PARTS = ("button", "button_element", "form_fields")
_MARK = token_hex(8)
_SLOT = re.compile(f"{_MARK}(about|reference)")
MARKS = {name: _MARK + name for name in ("about", "reference")}


def are_possible() -> bool:
    """Not with a host's own template, which may do more with a value than print it."""
    origins = (template_loader.template(name).origin.name for name in _PARTS)
    return all(Path(origin).resolve().is_relative_to(_OURS) for origin in origins)


class PrerenderedButton:
    """A button that was rendered with `MARKS` in place of those values."""

    def __init__(self, html: str) -> None:
        self._pieces = _SLOT.split(html)

    def fill(self, about: object, reference: str) -> str:
        values = {"about": escape(about), "reference": reference}  # A reference is URL-safe.
        return "".join(values[p] if place % 2 else p for place, p in enumerate(self._pieces))
