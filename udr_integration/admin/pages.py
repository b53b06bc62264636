"""What our own pages in the admin share: their frame, and whose records the user may see."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from ..audit.scope import Scope
from ..booking.host import Host


def admin_page(
    model_admin: Any, request: HttpRequest, template: str, title: object, **values: object
) -> HttpResponse:
    site = model_admin.admin_site
    request.current_app = site.name
    context = {**site.each_context(request), "opts": model_admin.opts, "title": title, **values}
    return render(request, f"udr_integration/admin/{template}.html", context)


def scope_of(request: HttpRequest) -> Scope:
    return Host.of(request).scope
