"""Keep a double click on Save from adding the same configuration twice."""

from django.contrib.contenttypes.models import ContentType
from django.db import router, transaction

from udr_integration.audit.chain.changes import locked, values_of
from udr_integration.db.routing import on_primary
from udr_integration.models import XRoadConfiguration


class AlreadyAdded(Exception):
    """A stored configuration has the same value in every field."""

    def __init__(self, stored: XRoadConfiguration) -> None:
        self.stored = stored


def require_new(configuration: XRoadConfiguration) -> None:
    """Raise `AlreadyAdded` for a duplicate. Call this inside the transaction that adds the row."""
    _wait_for_other_additions()
    for stored in on_primary(XRoadConfiguration).filter(name=configuration.name):
        if values_of(stored) == values_of(configuration) | {"id": stored.pk}:
            raise AlreadyAdded(stored)


def _wait_for_other_additions() -> None:
    """Lock the model's content type, because the model's own table may have no row to lock."""
    content_type = ContentType.objects.get_for_model(XRoadConfiguration)
    with transaction.atomic(router.db_for_write(ContentType)):
        locked(ContentType.objects.filter(pk=content_type.pk)).first()
