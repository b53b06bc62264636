"""For a host's own tests."""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.test import Client
from django.urls import get_script_prefix, is_valid_path
from lxml import html

# A form with one button, a button whose form is elsewhere, or a disabled one.
_BUTTONS = (
    "//form[@data-udr-form][.//input[@name='reference']] | //*[@name='reference'][@form]"
    " | //button[@disabled][contains(@class, 'udr-button')]"
)


def press(client: Client, path: str, index: int = 0) -> Any:
    """Get a page and press one of its buttons. The answer's redirect is not followed."""
    secure = path.startswith("https://")
    response = client.get(_without_script_prefix(path), secure=secure)
    if response.status_code != 200:
        raise AssertionError(f"{path} answered {response.status_code}. Is the client signed in?")
    parser = html.HTMLParser(encoding=response.charset)
    page: Any = html.document_fromstring(response.content.strip() or b"<p></p>", parser)
    buttons = page.xpath(_BUTTONS)
    if not -len(buttons) <= index < len(buttons):
        raise AssertionError(f"{path} has {len(buttons)} udr buttons. May this user book?")
    form, fields = _form_of(page, buttons[index])
    origin = {"Origin": response.wsgi_request.build_absolute_uri("/")[:-1]}
    return client.post(_without_script_prefix(form.action), fields, secure=secure, headers=origin)


def _without_script_prefix(url: str) -> str:
    """`reverse` puts `FORCE_SCRIPT_NAME` before a path, but the test client wants it left out."""
    prefix = (settings.FORCE_SCRIPT_NAME or get_script_prefix()).rstrip("/")
    parts = urlsplit(url)
    rest = parts.path.removeprefix(prefix)
    if rest.startswith("/") and is_valid_path(rest):
        return parts._replace(path=rest).geturl()
    return url


def _form_of(page: Any, button: Any) -> tuple[Any, dict[str, str]]:
    if button.tag == "form":
        return button, dict(button.form_values())
    if button.get("disabled") is not None:
        reason = page.xpath("string(//*[@id=$id])", id=button.get("aria-describedby", ""))
        raise AssertionError(f"The button is disabled. {reason}")
    for form in page.xpath("//form[@id=$id]", id=button.get("form")):
        return form, dict(form.form_values()) | {"reference": button.get("value")}
    raise AssertionError(f'The page lacks {{% udr_form "{button.get("form")}" %}}.')
