"""Reading from the database that takes the writes."""

from typing import TypeVar

from django.db import router
from django.db.models import Model, QuerySet

Row = TypeVar("Row", bound=Model)


def on_primary(model: type[Row]) -> QuerySet[Row]:
    """A host's router may send reads to a replica, which lags."""
    return model._default_manager.using(router.db_for_write(model))
