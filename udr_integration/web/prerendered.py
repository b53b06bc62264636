"""Speed up a long list of buttons by rendering the button template only once.

Rendering the template is the slowest part of drawing a button. Buttons with the same options differ
only in their description, signed reference and element id. The template is therefore rendered with
placeholders for these three values, which are then replaced for each button.
"""

from html import escape
from pathlib import Path
from secrets import token_hex

from .template_loader import get_template

_OUR_TEMPLATES = Path(__file__).resolve().parents[1] / "templates"
_BUTTON_TEMPLATES = ("button", "button_element", "form_fields")
# The placeholders are random, so that no label or name can contain one.
_MARK = token_hex(16)
PLACEHOLDERS = {name: f"{_MARK}{name}{_MARK}" for name in ("about", "reference", "id")}


def is_possible() -> bool:
    """Return whether buttons can be prerendered, that is, rendered once with placeholders.

    Prerendering is safe only with the app's own button templates. A template that the host has
    overridden might pass a value to a filter or an `{% if %}`, which would then act on the
    placeholder instead of the real value.
    """
    for name in _BUTTON_TEMPLATES:
        path = Path(get_template(name).origin.name)  # type: ignore[attr-defined]
        if not path.resolve().is_relative_to(_OUR_TEMPLATES):
            return False
    return True


class Button:
    """Holds a button's HTML, with placeholders for the values that differ between buttons."""

    def __init__(self, html: str) -> None:
        self._parts = html.split(_MARK)  # Every second part is the name of a placeholder.

    def fill(self, about: str, reference: str, element_id: str) -> str:
        """Return the HTML with one button's values in place of the placeholders."""
        # The app generates the reference and the id, and neither has a character to escape.
        values = {"about": escape(str(about)), "reference": reference, "id": element_id}
        parts = self._parts.copy()
        parts[1::2] = [values[name] for name in parts[1::2]]
        return "".join(parts)
