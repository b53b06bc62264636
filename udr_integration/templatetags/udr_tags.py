"""The template tags. `docs/reference.md` lists their arguments."""

from collections.abc import Iterable

from django import template
from django.template import Context

from udr_integration.web.references import Purpose
from udr_integration.web.widgets import ButtonOptions, Widgets

register = template.Library()


@register.simple_tag(takes_context=True)
def udr_referral_button(
    context: Context,
    referral: object,
    *,
    label: str = "",
    css_class: str = "",
    about: str = "",
    same_tab: bool = False,
    form: str = "",
) -> str:
    options = ButtonOptions(label, css_class, about, same_tab, form)
    widgets = Widgets.of(context)
    return widgets.button(referral, Purpose.REFERRAL, {}, options) if widgets else ""


@register.simple_tag(takes_context=True)
def udr_search_button(
    context: Context,
    patient: object,
    *,
    service_code: str = "",
    county: str = "",
    provider_code: str = "",
    label: str = "",
    css_class: str = "",
    about: str = "",
    same_tab: bool = False,
    form: str = "",
) -> str:
    filters = dict(service_code=service_code, county=county, provider_code=provider_code)
    options = ButtonOptions(label, css_class, about, same_tab, form)
    widgets = Widgets.of(context)
    return widgets.button(patient, Purpose.SEARCH, filters, options) if widgets else ""


@register.simple_tag(takes_context=True)
def udr_search_form(
    context: Context,
    patient: object,
    *,
    service_code: str = "",
    county: str = "",
    provider_code: str = "",
    providers: Iterable[tuple[str, str]] = (),
    label: str = "",
    css_class: str = "",
    about: str = "",
    same_tab: bool = False,
) -> str:
    filters = dict(service_code=service_code, county=county, provider_code=provider_code)
    options = ButtonOptions(label, css_class, about, same_tab)
    widgets = Widgets.of(context)
    return widgets.search_form(patient, filters, options, providers) if widgets else ""


@register.simple_tag(takes_context=True)
def udr_history(context: Context, patient: object) -> str:
    widgets = Widgets.of(context)
    return widgets.history(patient) if widgets else ""


@register.simple_tag(takes_context=True)
def udr_form(context: Context, form: str) -> str:
    """Render a hidden form that several buttons can share.

    `form` is the name of the shared form. Pass the same name as the `form` argument of each button
    that should submit the shared form.

    Place this tag outside the host's own forms, because HTML forms cannot be nested.
    """
    widgets = Widgets.of(context)
    return widgets.form(form) if widgets else ""


@register.simple_tag(takes_context=True)
def udr_script(context: Context) -> str:
    """Render the `<script>` element that loads udr.js.

    The other tags load the script automatically. Use this tag on a page that has no button at first
    and gets its buttons later, for example through htmx.
    """
    widgets = Widgets.of(context)
    return widgets.script() if widgets else ""
