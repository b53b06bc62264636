"""Django's CSRF check, run as a step of the click.

Left to the middleware, a failure would be the host's bare 403 page and would leave no record.
It is an everyday event: signing in again in another tab changes the token.
"""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import CsrfViewMiddleware

from ..xroad import UdrError


def require_csrf(request: HttpRequest) -> None:
    if CsrfViewMiddleware(_protected).process_view(request, _protected, (), {}) is not None:
        raise UdrError("stale_page")


def _protected(_request: HttpRequest) -> HttpResponse:
    """Stands for a view that is not exempt. The middleware only looks at it."""
    raise NotImplementedError
