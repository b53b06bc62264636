"""The tests' settings: the portal's, but in English and with the default adapter."""

import os

import django

os.environ["DEBUG"] = "1"
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "sqlite://:memory:")

from referenceportal.settings import *  # noqa: F403
from referenceportal.settings import DATABASES

del UDR_ADAPTER  # noqa: F821
DATABASES["default"]["CONN_MAX_AGE"] = 0
LANGUAGE_CODE = "en"
LOGGING = {}
if django.VERSION >= (6, 1):
    MAILERS = {"default": {"BACKEND": "django.core.mail.backends.locmem.EmailBackend"}}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = WHITENOISE_USE_FINDERS = True
