"""Settings for running the portal in another process. Environment variables vary them."""

import os

from referenceportal.settings import *  # noqa: F403
from referenceportal.settings import DATABASES

ALLOWED_HOSTS = ["testserver", "127.0.0.1"]
DATABASES["default"]["ATOMIC_REQUESTS"] = True
LANGUAGE_CODE = "en"
LOGGING = {}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
TIME_ZONE = os.environ.get("TEST_TIME_ZONE", "Europe/Tallinn")
USE_TZ = "TEST_NAIVE" not in os.environ
