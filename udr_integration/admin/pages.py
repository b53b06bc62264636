"""Rendering our own pages inside the admin."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


def admin_page(
    model_admin: Any, request: HttpRequest, template: str, title: object, **values: Any
) -> HttpResponse:
    site = model_admin.admin_site
    request.current_app = site.name
    context = {**site.each_context(request), "opts": model_admin.opts, "title": title, **values}
    return render(request, f"udr_integration/admin/{template}.html", context)
