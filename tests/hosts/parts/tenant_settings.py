"""Settings for django-tenants, without this app. A test appends them to `settings.py`."""

from settings import DATABASES, INSTALLED_APPS, MIDDLEWARE

DATABASES["default"]["ENGINE"] = "django_tenants.postgresql_backend"
DATABASE_ROUTERS = ["django_tenants.routers.TenantSyncRouter"]
MIDDLEWARE.insert(0, "django_tenants.middleware.main.TenantMainMiddleware")
TENANT_MODEL, TENANT_DOMAIN_MODEL = "customers.Customer", "customers.Domain"
SHARED_APPS, TENANT_APPS = ["django_tenants", "customers"], INSTALLED_APPS[:-1]
