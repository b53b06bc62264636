"""What our own pages in the admin share: their frame, and whose records the user may see."""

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
    """Not Django's `render`, whose context Sentry 2 copies into its traces."""
    path = f"udr_integration/admin/{template}.html"
    return HttpResponse(render_to_string(path, values, request))


def scope_of(request: HttpRequest) -> Scope:
    return BookingContext.of(request).scope
