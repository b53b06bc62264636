"""Drawing a long list of buttons from one rendering.

Setting a template up costs more than all our checks. Buttons that look alike differ only in two
values, so the template is rendered once with placeholders for those.
"""

from pathlib import Path
from secrets import token_hex

from django.utils.html import escape

from .template_loader import get_template

_OUR_TEMPLATES = Path(__file__).resolve().parents[1] / "templates"
_BUTTON_TEMPLATES = ("button", "button_element", "form_fields")
# Random, so that no label or name can hold one.
PLACEHOLDERS = {name: token_hex(16) for name in ("about", "reference", "id")}


def is_possible() -> bool:
    """Not with a host's own template, which may do more with a value than print it."""
    for name in _BUTTON_TEMPLATES:
        path = Path(get_template(name).origin.name)  # type: ignore[attr-defined]
        if not path.resolve().is_relative_to(_OUR_TEMPLATES):
            return False
    return True


def fill(html: str, about: str, reference: str, element_id: str) -> str:
    """Put one button's values into `html`, which was rendered with `PLACEHOLDERS`."""
    # The app generates the reference and the id, and neither has a character to escape.
    html = html.replace(PLACEHOLDERS["reference"], reference)
    html = html.replace(PLACEHOLDERS["id"], element_id)
    return html.replace(PLACEHOLDERS["about"], escape(about))
