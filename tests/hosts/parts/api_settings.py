"""Settings for a host without sessions or templates. A test appends them to `settings.py`."""

from settings import INSTALLED_APPS

MIDDLEWARE, TEMPLATES = [], []
INSTALLED_APPS = [app for app in INSTALLED_APPS if not app.endswith(("sessions", "messages"))]
INSTALLED_APPS += ["rest_framework", "rest_framework.authtoken"]
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["rest_framework.authentication.TokenAuthentication"]
}
SILENCED_SYSTEM_CHECKS = ["udr_integration.E002"]
