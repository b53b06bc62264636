"""Draw a long list of buttons from a single rendering of the template.

Rendering a template takes longer than all of a button's checks. Buttons with the same options
differ only in three values, so the template is rendered once with placeholders for those values.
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
    """Return whether the host uses the app's own button templates.

    An overridden template may filter or test a value, which would not work on a placeholder.
    """
    for name in _BUTTON_TEMPLATES:
        path = Path(get_template(name).origin.name)  # type: ignore[attr-defined]
        if not path.resolve().is_relative_to(_OUR_TEMPLATES):
            return False
    return True


class Button:
    """A button's HTML that was rendered with `PLACEHOLDERS`."""

    def __init__(self, html: str) -> None:
        self._parts = html.split(_MARK)  # Every second part is the name of a placeholder.

    def fill(self, about: str, reference: str, element_id: str) -> str:
        """Return the HTML with one button's values in place of the placeholders."""
        # The app generates the reference and the id, and neither has a character to escape.
        values = {"about": escape(str(about)), "reference": reference, "id": element_id}
        parts = self._parts.copy()
        parts[1::2] = [values[name] for name in parts[1::2]]
        return "".join(parts)
