"""Reads the host's Content-Security-Policy (CSP) from its settings."""

import re
from fnmatch import fnmatchcase

from django.conf import settings
from django.http import HttpRequest

from udr_integration import compat

_NONCE = "NONCE"
# A browser obeys the first directive in each of these lists that the policy has.
_SCRIPT_DIRECTIVES = ("script-src-elem", "script-src", "default-src")
_STYLE_DIRECTIVES = ("style-src-elem", "style-src", "default-src")
# A host is `*`, `*.example.ee` or an exact name. Only sources that cover https on port 443 match.
_HOST_SOURCE = re.compile(r"(https?://)?(?P<host>\*|(\*\.)?[a-z0-9.-]+)(:443|:\*)?(/.*)?")

Policy = dict[str, set[str]]  # Maps each directive to its sources.


def policy() -> Policy:
    """Return the policy that is set for Django's own CSP support or for django-csp."""
    directives = getattr(settings, "SECURE_CSP", None)
    if not directives:
        django_csp = getattr(settings, "CONTENT_SECURITY_POLICY", None) or {}
        directives = django_csp.get("DIRECTIVES")
    if not directives:
        return _django_csp_3_policy()
    return {name: _sources(value) for name, value in directives.items() if value}


def script_nonce(request: HttpRequest) -> str:
    """Return the nonce for one of the app's scripts, or an empty string."""
    return _nonce(request, _SCRIPT_DIRECTIVES)


def style_nonce(request: HttpRequest) -> str:
    """Return the nonce for one of the app's stylesheets, or an empty string."""
    return _nonce(request, _STYLE_DIRECTIVES)


def allows_redirect(source: str, origin: str) -> bool:
    """Return whether a directive's source lets a browser follow a redirect to `origin`.

    `origin` must be an https origin without a port, as the portals' origins are.
    Browsers ignore a source's path after a redirect, and let an http source match https too.
    """
    source, host = source.lower(), origin.removeprefix("https://")
    if source in {"http:", "https:"}:
        return True
    allowed = _HOST_SOURCE.fullmatch(source)
    return allowed is not None and fnmatchcase(host, allowed["host"])


def _nonce(request: HttpRequest, directive_names: tuple[str, ...]) -> str:
    """Return the request's nonce, unless using it would needlessly harm the host's page.

    The nonce is added to the CSP header only once something has used it. Browsers then ignore
    `'unsafe-inline'` in the same directive, which would stop the host's inline scripts or styles.
    """
    directives = policy()
    is_harmless = not any(_relies_on_inline(sources) for sources in directives.values())
    sources = next((directives[name] for name in directive_names if name in directives), set())
    is_needed = _NONCE in sources and not _relies_on_inline(sources)
    return compat.csp_nonce(request, generate=is_harmless or is_needed)


def _relies_on_inline(sources: set[str]) -> bool:
    # Next to 'strict-dynamic', 'unsafe-inline' is only a fallback for old browsers.
    if "'strict-dynamic'" in sources:
        return False
    return _NONCE in sources and "'unsafe-inline'" in sources


def _django_csp_3_policy() -> Policy:
    """Return the policy of django-csp 3 or older, which has one setting for each directive."""
    directives = {}
    for name in (*_SCRIPT_DIRECTIVES, *_STYLE_DIRECTIVES, "form-action"):
        setting = "CSP_" + name.upper().replace("-", "_")
        value = getattr(settings, setting, None)
        if value:
            directives[name] = _sources(value)
    for name in getattr(settings, "CSP_INCLUDE_NONCE_IN", None) or ():
        directives.setdefault(name, set()).add(_NONCE)
    return directives


def _sources(value: object) -> set[str]:
    """Return a directive's sources as text, with `_NONCE` in place of the nonce's placeholder.

    Django and django-csp have different placeholders, but both contain the word NONCE.
    """
    listed = value if isinstance(value, list | tuple | set | frozenset) else [value]
    words = " ".join(str(source) for source in listed).split()
    return {_NONCE if _NONCE in word else word for word in words}
