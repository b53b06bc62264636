"""The portal's production settings, over plain HTTP on loopback."""

import os

os.environ |= {"DEBUG": "0", "SECRET_KEY": "benchmark", "ALLOWED_HOSTS": "127.0.0.1,testserver"}
os.environ.setdefault("DATABASE_URL", "sqlite://:memory:")

from referenceportal.settings import *  # noqa: F403
from referenceportal.settings import BASE_DIR

SECURE_SSL_REDIRECT = False
STATIC_ROOT = str(BASE_DIR / "referenceportal" / "clinic" / "static")
STORAGES = {"staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"}}
LOGGING = {
    "version": 1,
    "handlers": {"discard": {"class": "logging.FileHandler", "filename": os.devnull}},
    "loggers": {"udr_integration": {"handlers": ["discard"], "level": "INFO"}},
}
# Checked on every click, but never reached.
UDR_RATE_LIMIT = 1_000_000
