"""The template tags. `docs/reference.md` lists their arguments."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.template import Context

from ..web.references import Purpose
from ..web.widgets import Page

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
    look = dict(label=label, css_class=css_class, about=about, same_tab=same_tab, form=form)
    return _button(context, referral, Purpose.REFERRAL, {}, look)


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
    look = dict(label=label, css_class=css_class, about=about, same_tab=same_tab, form=form)
    return _button(context, patient, Purpose.SEARCH, filters, look)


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
    if not (page := Page.of(context)):
        return ""

    def fill(values: dict[str, Any]) -> None:
        filters = dict(service_code=service_code, county=county, provider_code=provider_code)
        page.fill_button(values, patient, Purpose.SEARCH_FORM, filters)
        page.fill_choices(values, providers)

    look = dict(label=label, css_class=css_class, about=about, same_tab=same_tab)
    return page.draw("search_form", fill, **look)


@register.simple_tag(takes_context=True)
def udr_history(context: Context, patient: object) -> str:
    if not (page := Page.of(context)):
        return ""
    return page.draw("history", lambda values: page.fill_history(values, patient))


@register.simple_tag(takes_context=True)
def udr_form(context: Context, form: str) -> str:
    """The form for buttons that stand inside a host's own form. Put it outside that one."""
    page = Page.of(context)
    return page.render("form", form=form) if page else ""


@register.simple_tag(takes_context=True)
def udr_script(context: Context) -> str:
    """The script, for a page whose first button arrives later. Other tags add it themselves."""
    page = Page.of(context)
    return page.script() if page else ""


def _button(
    context: Context, obj: object, purpose: Purpose, filters: dict[str, str], look: dict[str, Any]
) -> str:
    if not (page := Page.of(context)):
        return ""
    return page.draw("button", lambda each: page.fill_button(each, obj, purpose, filters), **look)
