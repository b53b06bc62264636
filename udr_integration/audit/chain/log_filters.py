"""Logging filters that keep personal data and tokens out of Django's own DEBUG messages."""

import logging

from udr_integration.audit.models import AUDIT_MODELS, PendingEvent

from .postgresql_append import FUNCTION

_PRIVATE_SQL = (
    *(model._meta.db_table for model in AUDIT_MODELS),
    PendingEvent._meta.db_table,
    FUNCTION,
    "udr_integration_clientcertificate",
)


def install() -> None:
    logging.getLogger("django.db.backends").addFilter(_is_not_audit_sql)
    logging.getLogger("django.template").addFilter(_is_not_our_template)


def _is_not_audit_sql(record: logging.LogRecord) -> bool:
    """Return False to drop a logged SQL query that could reveal private data.

    Django logs each query's parameters. For the app's audit and client certificate tables, the
    parameters include personal codes and encrypted keys.
    """
    sql = str(getattr(record, "sql", ""))
    return not any(name in sql for name in _PRIVATE_SQL)


def _is_not_our_template(record: logging.LogRecord) -> bool:
    """Return False for a log message about one of the app's templates.

    When a template variable is missing, Django logs the entire template context, which can hold
    personal data or a token.
    """
    return not any(str(each).startswith("udr_integration/") for each in record.args or ())
