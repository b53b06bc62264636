"""An internal template tag that renders the `<link>` element for one of the app's stylesheets.

The element carries the request's Content-Security-Policy nonce, if there is one.
"""

from django import template
from django.template import Context
from django.templatetags.static import static
from django.utils.html import format_html

from udr_integration.web import csp

register = template.Library()


@register.simple_tag(takes_context=True)
def udr_stylesheet(context: Context, name: str) -> str:
    request = getattr(context, "request", None)
    nonce = csp.style_nonce(request) if request else ""
    return format_html(
        '<link rel="stylesheet" href="{}"{}>',
        static(f"udr_integration/{name}"),
        format_html(' nonce="{}"', nonce) if nonce else "",
    )
