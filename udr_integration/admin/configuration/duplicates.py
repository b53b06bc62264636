"""Prevent a double click on Save from adding the same configuration twice."""

from django.contrib.contenttypes.models import ContentType
from django.db import router, transaction

from udr_integration.audit.chain.changes import locked, values_of
from udr_integration.db.routing import on_primary
from udr_integration.models import XRoadConfiguration


class AlreadyAdded(Exception):
    """Raised when a new configuration is identical to one that is already stored."""

    def __init__(self, stored: XRoadConfiguration) -> None:
        self.stored = stored


def require_new(configuration: XRoadConfiguration) -> None:
    """Raise `AlreadyAdded` if an identical configuration is already stored.

    Call this function inside the transaction that saves the new configuration.
    """
    _wait_for_other_additions()
    for stored in on_primary(XRoadConfiguration).filter(name=configuration.name):
        if values_of(stored) == values_of(configuration) | {"id": stored.pk}:
            raise AlreadyAdded(stored)


def _wait_for_other_additions() -> None:
    """Take a lock, so that only one request at a time can add a configuration.

    Without the lock, both requests of a double click could find no duplicate, and both would save.
    The lock is taken on the model's row in Django's `ContentType` table, because the configuration
    table may have no rows yet.
    """
    content_type = ContentType.objects.get_for_model(XRoadConfiguration)
    with transaction.atomic(router.db_for_write(ContentType)):
        locked(ContentType.objects.filter(pk=content_type.pk)).first()
