"""Checks of the database that holds the audit log."""

from collections.abc import Collection

from django.conf import settings
from django.core.checks import CheckMessage, Error, Tags, Warning, register
from django.db import connections, router

from udr_integration import compat
from udr_integration.audit.chain import store
from udr_integration.audit.models import AUDIT_MODELS


@register("udr_integration")
def check_one_database(**_kwargs: object) -> list[CheckMessage]:
    aliases = {router.db_for_write(model) for model in AUDIT_MODELS}
    if len(aliases) == 1 and settings.DATABASES[store.alias()].get("AUTOCOMMIT", True):
        return []
    names = ", ".join(model.__name__.lower() for model in AUDIT_MODELS)
    text = f"The audit models ({names}) need one database, with AUTOCOMMIT on."
    return [Error(text, id="udr_integration.E005")]


@register("udr_integration")
def check_sqlite_transaction_mode(**_kwargs: object) -> list[CheckMessage]:
    alias = store.alias()
    if alias not in connections or not compat.is_sqlite_file(connections[alias]):
        return []
    mode = connections[alias].settings_dict["OPTIONS"].get("transaction_mode") or "DEFERRED"
    if mode.upper() != "DEFERRED":
        return []
    text = 'A save beside a click can fail with "database is locked".'
    hint = f'Set DATABASES["{alias}"]["OPTIONS"] = {{"transaction_mode": "IMMEDIATE"}}.'
    return [Warning(text, hint, id="udr_integration.W004")]


# Not under our own tag: from Django 6.1, `check --tag udr_integration` would then need a database.
@register(Tags.database)
def check_character_set(
    databases: Collection[str] | None = None, **_kwargs: object
) -> list[CheckMessage]:
    """It needs a connection, so it runs with `migrate` and with `check --database`."""
    if store.alias() not in (databases or ()):
        return []
    incomplete = store.charsets().incomplete
    if not incomplete:
        return []
    text = (
        f"The audit database uses {', '.join(incomplete)}, which cannot store all of Unicode. "
        "A character that it lacks is replaced in the audit log."
    )
    hint = "Use UTF8 on PostgreSQL. On MariaDB, use utf8mb4 for the tables and the connection."
    return [Warning(text, hint, id="udr_integration.W007")]


@register("udr_integration")
def check_tenants(**_kwargs: object) -> list[CheckMessage]:
    if not _lists_our_app("SHARED_APPS") or _lists_our_app("TENANT_APPS"):
        return []
    text = "In SHARED_APPS, every tenant shares one audit log and all X-Road configurations."
    return [Warning(text, "Move udr_integration to TENANT_APPS.", id="udr_integration.W003")]


def _lists_our_app(setting: str) -> bool:
    packages = [name.partition(".")[0] for name in getattr(settings, setting, ())]
    return "udr_integration" in packages
