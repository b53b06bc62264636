"""Loading TEHIK's service lists, as published or as a spreadsheet saved them."""

from dataclasses import dataclass
from typing import IO

from django.db import connections, router
from django.utils.translation import gettext as _

from udr_integration.models import Service

from . import csv_file, fhir, workbook
from .decoding import decode
from .entries import Entry, differs, services_of
from .exceptions import ListError

__all__ = ["MAX_BYTES", "ListError", "Plan", "plan", "read", "save"]

MAX_BYTES = 5 * 2**20


@dataclass(frozen=True)
class Plan:
    """Services that a file does not name stay: TEHIK has several lists."""

    added: list[Service]
    changed: list[tuple[Service, Service]]  # Old and new.
    unchanged: int

    @property
    def saved(self) -> list[Service]:
        return [*self.added, *(new for _old, new in self.changed)]


def read(file: IO[bytes]) -> list[Service]:
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ListError(_("The file is over 5 MB. A service list is far smaller."))
    return services_of(_entries(content))


def plan(services: list[Service]) -> Plan:
    known = Service.objects.using(router.db_for_write(Service)).in_bulk()
    added = []
    changed = []
    for service in services:
        old = known.get(service.code)
        if old is None:
            added.append(service)
            continue
        for day in service.unstated:  # Or a list of names would bring retired services back.
            setattr(service, day, getattr(old, day))
        if differs(service, old):
            changed.append((old, service))
    return Plan(added, changed, unchanged=len(services) - len(added) - len(changed))


def save(services: list[Service]) -> None:
    """All or nothing."""
    features = connections[router.db_for_write(Service)].features
    Service.objects.bulk_create(
        services,
        batch_size=2000,
        update_conflicts=True,
        update_fields=["name", "valid_from", "valid_until"],
        unique_fields=["code"] if features.supports_update_conflicts_with_target else None,
    )


def _entries(content: bytes) -> list[Entry]:
    """The content tells the form. A downloaded file's name often does not."""
    if content.startswith(workbook.SIGNATURES):
        return workbook.read(content, MAX_BYTES)
    text = decode(content)
    if text.lstrip().startswith("{"):
        return fhir.read(text)
    return csv_file.read(text)
