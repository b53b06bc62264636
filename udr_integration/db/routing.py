"""Sends reads to the primary database instead of a replica."""

from typing import TypeVar

from django.db import router
from django.db.models import Model, QuerySet

Row = TypeVar("Row", bound=Model)


def on_primary(model: type[Row]) -> QuerySet[Row]:
    """Return a queryset on the primary database. A router may otherwise pick a lagging replica."""
    return model._default_manager.using(router.db_for_write(model))
