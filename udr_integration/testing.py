"""A test helper that lets the host project's tests press the app's buttons."""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.test import Client
from django.urls import get_script_prefix, is_valid_path
from lxml import html

_FORM_WITH_A_BUTTON = "//form[@data-udr-form][.//input[@name='reference']]"
_BUTTON_OF_ANOTHER_FORM = "//*[@name='reference'][@form][not(@type='hidden')]"
_DISABLED_BUTTON = "//button[@disabled][contains(@class, 'udr-button')]"
_BUTTONS = f"{_FORM_WITH_A_BUTTON} | {_BUTTON_OF_ANOTHER_FORM} | {_DISABLED_BUTTON}"


def press(client: Client, path: str, index: int = 0) -> Any:
    """Load the page at `path`, press the button at position `index`, and return the response.

    If the response is a redirect, it is not followed.
    """
    secure = path.startswith("https://")
    response = client.get(_without_script_prefix(path), secure=secure)
    if response.status_code != 200:
        raise AssertionError(f"{path} answered {response.status_code}. Is the client signed in?")
    parser = html.HTMLParser(encoding=response.charset)
    content = response.content.strip() or b"<p></p>"  # lxml refuses an empty page.
    page: Any = html.document_fromstring(content, parser)
    buttons = page.xpath(_BUTTONS)
    if not -len(buttons) <= index < len(buttons):
        raise AssertionError(
            f"{path} has {len(buttons)} udr buttons, so there is none at index {index}. "
            "Check that the signed-in user has permission to book."
        )
    form, fields = _form_of(page, buttons[index])
    # Browsers send the Origin header, and Django's CSRF check needs it over HTTPS.
    headers = {"Origin": response.wsgi_request.build_absolute_uri("/").removesuffix("/")}
    return client.post(_without_script_prefix(form.action), fields, secure=secure, headers=headers)


def _without_script_prefix(url: str) -> str:
    """Return the URL without its `FORCE_SCRIPT_NAME` prefix, as Django's test client expects."""
    prefix = (settings.FORCE_SCRIPT_NAME or get_script_prefix()).rstrip("/")
    parts = urlsplit(url)
    rest = parts.path.removeprefix(prefix)
    if rest.startswith("/") and is_valid_path(rest):
        return parts._replace(path=rest).geturl()
    return url


def _form_of(page: Any, button: Any) -> tuple[Any, dict[str, str]]:
    """Return the form that the button submits, and the fields that a browser would send."""
    if button.tag == "form":
        return button, dict(button.form_values())
    if button.get("disabled") is not None:
        reason = page.xpath("string(//*[@id=$id])", id=button.get("aria-describedby", ""))
        raise AssertionError(f"The button is disabled. {reason}")
    form_id = button.get("form")
    form = page.get_element_by_id(form_id, None)
    if form is None or form.tag != "form":
        raise AssertionError(f'The page lacks {{% udr_form "{form_id}" %}}.')
    return form, dict(form.form_values()) | {"reference": button.get("value")}
