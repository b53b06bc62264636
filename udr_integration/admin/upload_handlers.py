"""Gives one admin view an upload handler of its own."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from django.core.files.uploadhandler import FileUploadHandler
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt

from udr_integration.web.clicks import csrf_rejection

View = Callable[..., HttpResponse]


def with_upload_handler(make_handler: Callable[[], FileUploadHandler], admin_view: View) -> View:
    """Wrap the view so that a new handler from `make_handler` receives each request's files."""

    # The CSRF middleware would read the upload before the handler is set, so the wrapper makes the
    # CSRF check itself.
    @csrf_exempt
    @wraps(admin_view)
    def view(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        with suppress(AttributeError):  # The host's middleware may have read the upload already.
            request.upload_handlers = [make_handler()]
        return csrf_rejection(request) or admin_view(request, *args, **kwargs)

    return view
