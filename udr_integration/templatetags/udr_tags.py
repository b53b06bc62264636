"""The template tags. `docs/reference.md` lists their arguments."""

from collections.abc import Iterable

from django import template
from django.template import Context

from ..web.references import Purpose
from ..web.widgets import Look, Page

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
    page, look = Page.of(context), Look(label, css_class, about, same_tab, form)
    return page.button(referral, Purpose.REFERRAL, {}, look) if page else ""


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
    page, look = Page.of(context), Look(label, css_class, about, same_tab, form)
    return page.button(patient, Purpose.SEARCH, filters, look) if page else ""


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
    page, look = Page.of(context), Look(label, css_class, about, same_tab)
    return page.search_form(patient, filters, look, providers) if page else ""


@register.simple_tag(takes_context=True)
def udr_history(context: Context, patient: object) -> str:
    page = Page.of(context)
    return page.history(patient) if page else ""


@register.simple_tag(takes_context=True)
def udr_form(context: Context, form: str) -> str:
    """The form for buttons that stand inside a host's own form. Put it outside that one."""
    page = Page.of(context)
    return page.form(form) if page else ""


@register.simple_tag(takes_context=True)
def udr_script(context: Context) -> str:
    """The script, for a page whose first button arrives later. Other tags add it themselves."""
    page = Page.of(context)
    return page.script() if page else ""
