"""Compares and groups text exactly on every database.

MariaDB's usual collations ignore letter case and accents, so they treat the usernames `mots` and
`mõts` as equal. This module therefore uses a binary collation on MariaDB. PostgreSQL and SQLite
already compare text exactly.
"""

from collections.abc import Sequence
from typing import Any

from django.db import connections
from django.db.models import CharField, F, Func, Q, QuerySet
from django.db.models.lookups import In

from udr_integration.audit.chain import store

_AS_BINARY = "CONVERT(%(expressions)s USING utf8mb4) COLLATE utf8mb4_bin"


def column(name: str) -> F | Func:
    """Return an expression for grouping by a column's exact text."""
    if not _ignores_accents():
        return F(name)
    return Func(name, template=_AS_BINARY, output_field=CharField())


def one_of(name: str, values: Sequence[str]) -> Q:
    """Return a query condition: the column `name` is an exact match for any of `values`."""
    condition = Q(**{f"{name}__in": values})  # Only this part can use the column's index.
    if _ignores_accents():
        condition &= Q(In(column(name), values))
    return condition


def spellings(rows: QuerySet[Any], name: str, values: list[str]) -> list[str]:
    """Return the values in the column `name` that the database treats as equal to `values`.

    MariaDB treats `mots` and `mõts` as equal, so a DISTINCT query returns only one of the two.
    Given either spelling, this function finds both. On other databases, it returns `values`
    unchanged.
    """
    if not _ignores_accents():
        return values
    similar = rows.order_by().filter(**{f"{name}__in": values})
    return list(similar.values_list(column(name), flat=True).distinct())


def _ignores_accents() -> bool:
    return connections[store.alias()].vendor == "mysql"
