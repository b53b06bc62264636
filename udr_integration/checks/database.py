"""System checks of the database that holds the audit log."""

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
    text = f"The audit models ({names}) must all be in one database, which has AUTOCOMMIT on."
    return [Error(text, id="udr_integration.E005")]


@register("udr_integration")
def check_sqlite_transaction_mode(**_kwargs: object) -> list[CheckMessage]:
    alias = store.alias()
    if alias not in connections or not compat.is_sqlite_file(connections[alias]):
        return []
    mode = connections[alias].settings_dict["OPTIONS"].get("transaction_mode") or "DEFERRED"
    if mode.upper() != "DEFERRED":
        return []
    text = 'On SQLite, saving while another user books can fail with "database is locked".'
    hint = f'Set DATABASES["{alias}"]["OPTIONS"] = {{"transaction_mode": "IMMEDIATE"}}.'
    return [Warning(text, hint, id="udr_integration.W004")]


# With the app's tag, this check would make `check --tag udr_integration` need a database on 6.1.
@register(Tags.database)
def check_character_set(
    databases: Collection[str] | None = None, **_kwargs: object
) -> list[CheckMessage]:
    """Warn if the audit database cannot store all of Unicode.

    This check needs a connection, so it runs only with `migrate` and `check --database`.
    """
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
    text = "udr_integration is in SHARED_APPS, so all tenants share its log and configurations."
    return [Warning(text, "Move udr_integration to TENANT_APPS.", id="udr_integration.W003")]


def _lists_our_app(setting: str) -> bool:
    packages = [name.partition(".")[0] for name in getattr(settings, setting, ())]
    return "udr_integration" in packages
