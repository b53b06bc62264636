"""Settings for a small host that is unlike the portal. The variable `TRAITS` varies them."""

import os

TRAITS = set(os.environ["TRAITS"].split(","))
SECRET_KEY = "test"
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = "urls"
STATIC_URL, STATIC_ROOT = "/static/", "static"
DEFAULT_AUTO_FIELD = "django.db.models.SmallAutoField"
LANGUAGE_CODE, TIME_ZONE, USE_TZ = "en", "Europe/Tallinn", "naive_time" not in TRAITS
USE_THOUSAND_SEPARATOR = True
LOGGING = {
    "version": 1,
    "handlers": {"console": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["console"]},
}

INSTALLED_APPS = [
    *(f"django.contrib.{name}" for name in ("auth", "contenttypes", "sessions", "staticfiles")),
    *("care", "udr_integration"),
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
]
processors = ["django.contrib.auth.context_processors.auth"]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": ["templates"],
        "APP_DIRS": True,
        "OPTIONS": {"context_processors": processors},
    }
]
DATABASES = {
    alias: {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": f"{alias}.sqlite3",
        "OPTIONS": {"transaction_mode": "IMMEDIATE"},
        "ATOMIC_REQUESTS": "atomic_requests" in TRAITS,
    }
    for alias in ("default", "audit", "other")
    if alias == "default" or f"{alias}_database" in TRAITS
}

UDR_STAFF_FIELDS = {"code": "profile.isikukood"}
UDR_PATIENT_FIELDS = {"personal_code": "isikukood", "first_name": None, "last_name": "nimi"}
UDR_REFERRAL_FIELDS = {"code": "number", "oid": lambda referral: "2.999", "patient": "isik"}

if "no_admin" not in TRAITS:
    INSTALLED_APPS += ["django.contrib.admin", "django.contrib.messages"]
    MIDDLEWARE += ["django.contrib.messages.middleware.MessageMiddleware"]
    processors += [
        "django.template.context_processors.request",
        "django.contrib.messages.context_processors.messages",
    ]
if "uuid_user" in TRAITS:
    INSTALLED_APPS += ["accounts"]
    AUTH_USER_MODEL = "accounts.Account"
    UDR_STAFF_FIELDS |= {"first_name": None, "last_name": "surname"}
if "no_models" in TRAITS:
    UDR_ADAPTER = "care.registry.RegistryAdapter"
if "audit_database" in TRAITS:
    DATABASE_ROUTERS = ["router.AuditRouter"]
if "login_required" in TRAITS:
    MIDDLEWARE += ["django.contrib.auth.middleware.LoginRequiredMiddleware"]
if "prefix_and_i18n" in TRAITS:
    MIDDLEWARE.insert(1, "django.middleware.locale.LocaleMiddleware")
if "manifest_storage" in TRAITS:
    backend = "django.contrib.staticfiles.storage.ManifestStaticFilesStorage"
    STORAGES = {"staticfiles": {"BACKEND": backend}}
