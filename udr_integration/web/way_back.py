"""Find the URL of the page on which the user pressed the button.

URLs on other sites are never returned.
"""

from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import resolve_url
from django.urls import get_script_prefix
from django.utils.http import url_has_allowed_host_and_scheme


def way_back(request: HttpRequest) -> str:
    """Return the URL of the page that had the button, or the site's front page as a fallback."""
    return clinics_page(request) or get_script_prefix()


def clinics_page(request: HttpRequest) -> str | None:
    """Return the URL of the page that had the button, or None if no safe URL is known.

    A POST request has two sources for the URL: the `Referer` header and the form's `back` field.
    The header is tried first, because `back` can be wrong. If htmx loaded the button, `back` may be
    the URL of an HTML fragment and not of the whole page.
    """
    if request.method == "POST":
        candidates = [request.headers.get("Referer", ""), request.POST.get("back", "")]
    else:
        candidates = [request.GET.get("back", "")]
    for url in candidates:
        if _is_a_page_of_the_host(url, request):
            return url
    return None


def sign_in_and_go_back(request: HttpRequest) -> HttpResponse:
    """Redirect to the sign-in page, with `next` set to the page that had the button.

    The click is not repeated after sign-in, so the user has to press the button again.
    """
    page = _path_and_query(way_back(request))
    login_host = urlsplit(resolve_url(settings.LOGIN_URL)).netloc
    # A sign-in page on another site needs an absolute URL to return to.
    if login_host and login_host != request.get_host():
        page = request.build_absolute_uri(page)
    return redirect_to_login(page)


def _is_a_page_of_the_host(url: str, request: HttpRequest) -> bool:
    if not url_has_allowed_host_and_scheme(url, request.get_host()):
        return False
    page = _path_and_query(url)
    # Without its origin, `https://clinic.example//other.example` would name another site.
    if not page.startswith("/") or not url_has_allowed_host_and_scheme(page, allowed_hosts=None):
        return False
    # Under a strict referrer policy, the browser sends only the origin, whatever the page was.
    is_only_the_origin = page == "/"
    return not is_only_the_origin and urlsplit(url).path != request.path


def _path_and_query(url: str) -> str:
    parts = urlsplit(url)
    if parts.query:
        return f"{parts.path}?{parts.query}"
    return parts.path
