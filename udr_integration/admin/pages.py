"""What our own pages in the admin share: their frame, and whose records the user may see."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from ..audit.review.scope import Scope
from ..booking.context import BookingContext
from ..errors.codes import ERRORS


def admin_page(
    model_admin: Any, request: HttpRequest, template: str, title: object, **values: object
) -> HttpResponse:
    site = model_admin.admin_site
    request.current_app = site.name
    context = {**site.each_context(request), "opts": model_admin.opts, "title": title, **values}
    return render(request, f"udr_integration/admin/{template}.html", context)


def scope_of(request: HttpRequest) -> Scope:
    return BookingContext.of(request).scope


def ambiguity(request: HttpRequest) -> str:
    """Why every button is off, though each configuration by itself may pass its check."""
    if not BookingContext.of(request).has_no_way_to_choose():
        return ""
    sentence = _("Several configurations are active, so nobody can book.")
    return f"{sentence} {ERRORS['ambiguous_configuration'].remedy}"
