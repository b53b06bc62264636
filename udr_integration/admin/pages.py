"""Functions that all the app's own admin pages use, to render a page and to limit what it shows."""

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
    """Render a page without Django's `render`, whose context Sentry 2 copies to its traces."""
    path = f"udr_integration/admin/{template}.html"
    return HttpResponse(render_to_string(path, values, request))


def scope_of(request: HttpRequest) -> Scope:
    return BookingContext.of(request).scope
