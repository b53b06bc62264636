"""Helpers for the app's admin pages: rendering, and finding which records a user may see."""

from collections.abc import Mapping
from typing import Any

from django.contrib.admin import ModelAdmin
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from udr_integration.audit.review.scope import Scope
from udr_integration.booking.context import BookingContext


def admin_page(
    model_admin: "ModelAdmin[Any]",
    request: HttpRequest,
    template: str,
    title: object,
    **values: object,
) -> HttpResponse:
    site = model_admin.admin_site
    request.current_app = site.name
    context = {**site.each_context(request), "opts": model_admin.opts, "title": title, **values}
    return render_page(request, template, context)


def render_page(request: HttpRequest, template: str, values: Mapping[str, object]) -> HttpResponse:
    """Render one of the app's admin templates as a response.

    Django's `render` shortcut is not used, because Sentry SDK 2 records the template context that
    is passed to `render`. The context can contain personal data.
    """
    path = f"udr_integration/admin/{template}.html"
    return HttpResponse(render_to_string(path, values, request))


def scope_of(request: HttpRequest) -> Scope:
    return BookingContext.of(request).scope
