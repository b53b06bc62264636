"""Render the buttons, the search form and the history for the template tags.

A tag does not raise errors, because an exception would break the host's whole page. The tag shows
an error message instead.
"""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from secrets import token_hex

from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.template import Context
from django.utils.functional import cached_property
from django.utils.safestring import SafeString
from django.utils.translation import get_language

from udr_integration.booking import attempt_history
from udr_integration.booking.context import BookingContext, cached_on_request
from udr_integration.booking.mappings import Subject
from udr_integration.booking.permissions import require_permission
from udr_integration.digiregistratuur import Filters
from udr_integration.digiregistratuur.filters import COUNTIES
from udr_integration.errors.catching import guarded, guarded_property, log_own_fault, logger
from udr_integration.errors.reasons import explain
from udr_integration.models import Service
from udr_integration.xroad import UdrError
from udr_integration.xroad.values import trimmed

from . import csp, prerendered
from .references import Purpose, Reference, signer, user_key_of
from .routes import url_for
from .template_loader import get_template

Values = Mapping[str, object]  # The context of a template.
Choices = list[tuple[str, str]]


@dataclass(frozen=True)
class ButtonOptions:
    label: str = ""
    css_class: str = ""
    about: str = ""
    same_tab: bool = False
    form: str = ""

    def values(self, about: str) -> Values:
        return {**vars(self), "about": about}

    def cache_key(self) -> tuple[object, ...]:
        """Return the key under which the prerendered HTML for these options is cached.

        Buttons that differ only in their patient or referral get the same key.
        """
        options = (self.label, self.css_class, self.same_tab, self.form)
        # The types are part of the key, because a plain string is escaped and a safe one is not.
        return (get_language(), *map(type, options), *map(str, options))


class Widgets:
    """Renders the app's template tags for one request, and caches values that several tags need."""

    def __init__(self, request: HttpRequest) -> None:
        self._request = request
        self._context = BookingContext.of(request)
        self._has_script = False
        self._prerendered: dict[object, prerendered.Button] = {}
        self._ids = _unique_ids()
        self._signer = signer()

    @classmethod
    def of(cls, template_context: Context) -> "Widgets | None":
        """Return the current request's `Widgets`, or None if the context has no request."""
        request = getattr(template_context, "request", None) or template_context.get("request")
        unwrapped = getattr(request, "_request", request)  # Django REST framework wraps it.
        if request is None or not isinstance(unwrapped, HttpRequest):
            logger.warning("A udr tag drew nothing: render its template with the request.")
            return None
        return cached_on_request(request, "widgets", cls)

    def button(self, obj: object, purpose: Purpose, filters: Values, options: ButtonOptions) -> str:
        about = options.about
        try:
            with guarded():
                subject = self._permitted_subject(obj, is_referral=purpose is Purpose.REFERRAL)
                given = _given(filters)
                # Build the description before the checks, because a disabled button needs it too.
                about = about or _describe(subject, given)
                self._check_call(subject, given)
                reference = self._reference(subject, purpose, given)
                shared = self._shared
        except UdrError as error:
            return self._draw_reason("button", error, options.values(about))

        # The prerendered HTML assumes that `about` is not empty, so other buttons cannot use it.
        if about and self._may_prerender:
            html = self._prerendered_button(options).fill(about, reference, next(self._ids))
            return self._with_script(html)
        return self._draw("button", {**shared, **options.values(about), "reference": reference})

    def search_form(
        self,
        patient: object,
        filters: Values,
        options: ButtonOptions,
        providers: Iterable[tuple[str, str]],
    ) -> str:
        about = options.about
        try:
            with guarded():
                subject = self._permitted_subject(patient)
                given = _given(filters)
                about = about or _describe(subject, given)
                presets = self._check_call(subject, given)
                values = {
                    "reference": self._reference(subject, Purpose.SEARCH_FORM, given),
                    "filters": presets,
                    "services": _including(presets.service_code, self._services),
                    "providers": _including(presets.provider_code, _as_choices(providers)),
                    "counties": COUNTIES,
                    **self._shared,
                }
        except UdrError as error:
            return self._draw_reason("search_form", error, options.values(about))
        return self._draw("search_form", {**values, **options.values(about)})

    def history(self, patient: object) -> str:
        try:
            with guarded():
                subject = self._subject(patient)
                values = {
                    "attempts": attempt_history.latest(self._context, subject),
                    "reference": self._reference(subject, Purpose.HISTORY, {}),
                    **self._shared,
                    "history_url": url_for(self._request, "history"),
                }
        except UdrError as error:
            return self._draw_reason("history", error, {})
        return self._draw("history", values)

    def form(self, form: str) -> str:
        try:
            shared = self._shared
        except UdrError as error:
            return self._draw_reason("form", error, {"form": form})
        return self._draw("form", {**shared, "form": form})

    def script(self) -> SafeString:
        self._has_script = True
        return SafeString(_render("script", {"nonce": csp.script_nonce(self._request)}))

    def _prerendered_button(self, options: ButtonOptions) -> prerendered.Button:
        key = options.cache_key()
        if key not in self._prerendered:
            values = {**self._shared, **options.values(""), **prerendered.PLACEHOLDERS}
            self._prerendered[key] = prerendered.Button(_render("button", values))
        return self._prerendered[key]

    def _subject(self, obj: object, *, is_referral: bool = False) -> Subject:
        """Return the details of the patient or referral `obj`.

        Raise `not_permitted` if the user may not book. The permission is checked before `obj` is
        read, so that a user without permission is never shown an error about the patient's data.
        """
        if not self._context.has_permission:
            raise UdrError("not_permitted")
        return Subject.read(obj, is_referral=is_referral)

    def _permitted_subject(self, obj: object, *, is_referral: bool = False) -> Subject:
        subject = self._subject(obj, is_referral=is_referral)
        require_permission(self._context, subject)
        return subject

    def _check_call(self, subject: Subject, filters: Mapping[str, str]) -> Filters:
        """Check that this button's X-Road request can be built, without sending it.

        Return the search filters as a validated `Filters` object. Raise `UdrError` if the request
        cannot be built, for example because a filter is invalid.
        """
        configuration = self._context.configuration_for(subject.patient)
        return self._context.prepare_call(subject, configuration, filters).filters

    def _reference(self, subject: Subject, purpose: Purpose, filters: dict[str, str]) -> str:
        obj = subject.referral if purpose is Purpose.REFERRAL else subject.patient
        key = self._context.adapter.key_of(obj)
        digest = subject.digest(key)
        reference = Reference(purpose, key, self._user_key, filters, time.time(), digest)
        return reference.signed(self._signer)

    def _draw_reason(self, template: str, error: UdrError, values: Values) -> str:
        """Render a template tag's HTML in its disabled state, with an explanation of `error`.

        If the user lacks permission to book appointments, return an empty string instead.
        """
        if error.code == "not_permitted":
            return ""
        log_own_fault("A udr tag", error)
        values = {**values, "reason": explain(error), "error_code": error.code}
        # An overridden template may use the shared values even when it shows a reason.
        with suppress(UdrError):
            values = {**self._shared, **values}
        return self._draw(template, values)

    def _draw(self, template: str, values: Values) -> str:
        html = _render(template, {"id": next(self._ids), **values})
        if "reference" in values:
            html = _with_reference_copy(html, str(values["reference"]))
        return self._with_script(html)

    def _with_script(self, html: str) -> SafeString:
        """Append the `<script>` for udr.js to the HTML, unless an earlier tag already added it."""
        if not self._has_script:
            html += self.script()
        return SafeString(html)

    @guarded_property
    def _shared(self) -> Values:
        """Return the template values that all of the app's forms need."""
        return {
            "action": url_for(self._request, "launch"),
            "csrf_token": get_token(self._request),
            "back": self._request.get_full_path(),
        }

    @guarded_property
    def _services(self) -> Choices:
        """Return the choices for the search form's list of services.

        If there are too many services, return an empty list. The form then shows a text field for
        the service code.
        """
        if Service.too_many_to_list():
            return []
        return [(service.code, str(service)) for service in Service.offered()]

    @cached_property
    def _user_key(self) -> str:
        return user_key_of(self._request)

    @cached_property
    def _may_prerender(self) -> bool:
        return prerendered.is_possible()


def _given(filters: Values) -> dict[str, str]:
    return {name: trimmed(value) for name, value in filters.items() if trimmed(value)}


def _describe(subject: Subject, filters: Mapping[str, str]) -> str:
    """Return a description of the button: the patient's name, referral code and filters.

    Screen readers read the description aloud. Without it, all the buttons in a list would sound the
    same.
    """
    parts = [subject.person.full_name, subject.referral_code, *filters.values()]
    return ", ".join(part for part in parts if part)


def _as_choices(providers: Iterable[tuple[str, str]]) -> Choices:
    pairs = providers.items() if isinstance(providers, Mapping) else providers
    return [(str(code), name) for code, name in pairs]


def _including(code: str, choices: Choices) -> Choices:
    """Return the choices of a drop-down list, with `code` added if the list lacks it.

    The host asked for `code` to be preselected, so `code` must be one of the choices. Nothing is
    added to an empty list, because an empty list makes the form show a text field instead of a
    drop-down list.
    """
    if code and choices and code not in dict(choices):
        return [(code, code), *choices]
    return choices


def _unique_ids() -> Iterator[str]:
    """Yield unique HTML ids for the app's forms.

    A button refers to its form by id, so with a duplicate id it could submit another patient's
    form. The ids have a random prefix, because htmx can combine several responses in one page.
    """
    prefix = token_hex(8)
    return (f"udr-{prefix}-{number}" for number in count())


def _with_reference_copy(html: str, reference: str) -> str:
    """Return the HTML with the signed reference copied into a `data-udr-reference` attribute.

    The reference is normally in a hidden field. A script that restores form drafts can overwrite
    that field with another patient's reference, and the wrong patient's data would then be opened.
    To prevent that mistake, udr.js submits the copy in the attribute.

    The app's own templates already have the attribute, but a template that the host has overridden
    may lack it.
    """
    if "data-udr-reference" in html:
        return html
    for value in (f'value="{reference}"', f"value='{reference}'"):
        html = html.replace(value, f'{value} data-udr-reference="{reference}"')
    return html


def _render(template: str, values: Values) -> str:
    # The request is left out, so that the host's context processors do not run for every button.
    return get_template(template).render(dict(values)).strip()
