"""The host's Content-Security-Policy, as far as its settings show it."""

from django.conf import settings
from django.http import HttpRequest

from udr_integration import compat

_NONCE = "NONCE"
# The first of these that a policy has decides which script files may run.
_SCRIPT_DIRECTIVES = ("script-src-elem", "script-src", "default-src")
_OLD_STYLE_DIRECTIVES = (*_SCRIPT_DIRECTIVES, "style-src", "form-action")

Policy = dict[str, set[str]]  # Each directive's sources.


def policy() -> Policy:
    """From Django's own setting, django-csp's, or those of django-csp before version 4."""
    directives = getattr(settings, "SECURE_CSP", None)
    if not directives:
        django_csp = getattr(settings, "CONTENT_SECURITY_POLICY", None) or {}
        directives = django_csp.get("DIRECTIVES")
    if not directives:
        return _old_style_policy()
    return {name: _sources(value) for name, value in directives.items() if value}


def script_nonce(request: HttpRequest) -> str:
    """The nonce for a script of ours, if it can have one at no cost to the host.

    A lazy nonce enters the header only once it is used, and browsers then ignore
    `'unsafe-inline'` beside it. That would stop the host's own inline scripts or styles.
    """
    directives = policy()
    is_harmless = not any(_relies_on_inline(sources) for sources in directives.values())
    for_scripts = _script_sources(directives)
    is_needed = _NONCE in for_scripts and not _relies_on_inline(for_scripts)
    return compat.csp_nonce(request, generate=is_harmless or is_needed)


def _script_sources(directives: Policy) -> set[str]:
    for name in _SCRIPT_DIRECTIVES:
        if name in directives:
            return directives[name]
    return set()


def _relies_on_inline(sources: set[str]) -> bool:
    # Beside 'strict-dynamic', 'unsafe-inline' is only a fallback for old browsers.
    if "'strict-dynamic'" in sources:
        return False
    return _NONCE in sources and "'unsafe-inline'" in sources


def _old_style_policy() -> Policy:
    directives = {}
    for name in _OLD_STYLE_DIRECTIVES:
        setting = "CSP_" + name.upper().replace("-", "_")
        value = getattr(settings, setting, None)
        if value:
            directives[name] = _sources(value)
    for name in getattr(settings, "CSP_INCLUDE_NONCE_IN", None) or ():
        directives.setdefault(name, set()).add(_NONCE)
    return directives


def _sources(value: object) -> set[str]:
    """Each package has its own marker for the nonce, and each marker has that word in it."""
    listed = value if isinstance(value, list | tuple | set | frozenset) else [value]
    words = " ".join(str(source) for source in listed).split()
    return {_NONCE if _NONCE in word else word for word in words}
