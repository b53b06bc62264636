"""The demo's settings with extra test pages. `STRICT` adds a Content-Security-Policy."""

import os
from pathlib import Path

from csp.constants import NONCE, SELF

from referenceportal.settings import *  # noqa: F403
from referenceportal.settings import MIDDLEWARE, TEMPLATES

ROOT_URLCONF = "tests.browser.site"
TEMPLATES[0]["DIRS"] += [Path(__file__).with_name("templates")]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
LOGGING = {
    "version": 1,
    "loggers": {"django": {"level": "ERROR"}, "django.server": {"level": "ERROR"}},
}
UDR_RATE_LIMIT = None
UDR_HANDOFF_PAGE = "STRICT" in os.environ
if UDR_HANDOFF_PAGE:
    MIDDLEWARE.insert(0, "csp.middleware.CSPMiddleware")
    CONTENT_SECURITY_POLICY = {
        "DIRECTIVES": {"default-src": [SELF], "script-src": [NONCE], "form-action": [SELF]}
    }
