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
    """Return the host's policy, from either Django's `SECURE_CSP` or django-csp's settings."""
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
    """Return whether one CSP source, such as `*.example.ee`, allows a redirect to `origin`.

    `origin` must use https and have no port number. Every portal's origin has that form.

    Like a browser that checks a redirect, this function ignores any path in the source, and lets an
    http source match an https origin.
    """
    source, host = source.lower(), origin.removeprefix("https://")
    if source in {"http:", "https:"}:
        return True
    allowed = _HOST_SOURCE.fullmatch(source)
    return allowed is not None and fnmatchcase(host, allowed["host"])


def _nonce(request: HttpRequest, directive_names: tuple[str, ...]) -> str:
    """Return the request's CSP nonce, or an empty string if the request has none.

    A missing nonce is normally created here. However, a nonce turns off `'unsafe-inline'`, which
    could block the host project's inline scripts or styles. If the host project relies on
    `'unsafe-inline'`, a nonce is created only when the app's own file cannot load without one.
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
    """Return a directive's sources as strings, replacing any nonce placeholder with `_NONCE`.

    Django and django-csp use different placeholders, but both contain the word NONCE.
    """
    listed = value if isinstance(value, list | tuple | set | frozenset) else [value]
    words = " ".join(str(source) for source in listed).split()
    return {_NONCE if _NONCE in word else word for word in words}
