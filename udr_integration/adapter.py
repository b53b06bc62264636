"""The one class that a host may subclass. `UDR_ADAPTER` names it."""

from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import Model
from django.http import HttpRequest

from .models import XRoadConfiguration
from .xroad import UdrError


class Adapter:
    """Made once per request. Asked when a button is drawn, and again when it is pressed."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request

    def has_permission(self) -> bool:
        """May the signed-in user book at all?"""
        user: Any = self.request.user
        return bool(user.has_perm("udr_integration.book_for_patient"))

    def may_book_for(self, patient: Any) -> bool:
        """May they book for this patient? Asked as well as `has_permission`, never instead."""
        return True

    def choose_configuration(
        self, patient: Any, active: list[XRoadConfiguration]
    ) -> XRoadConfiguration | None:
        """One of the active configurations, or None to refuse."""
        return active[0] if len(active) == 1 else None

    def key_of(self, obj: Any) -> str:
        """Text by which `find` gets this patient or referral back. The page can read it."""
        if not isinstance(obj, Model):
            detail = f"{type(obj).__name__} is not a model: define key_of and find in an adapter"
            raise UdrError("wrong_mapping", detail)
        if obj.pk is None:
            raise UdrError("not_found")
        # In another database the same primary key is someone else.
        database = obj._state.db or router.db_for_read(type(obj))
        place = "" if database == DEFAULT_DB_ALIAS else f"@{database}"
        return f"{obj._meta.label_lower}{place}:{obj.pk}"

    def find(self, key: str) -> Any:
        """The patient or referral as it is now, or None."""
        table, _, pk = key.partition(":")
        label, _, database = table.partition("@")
        rows = apps.get_model(label)._default_manager.using(database or DEFAULT_DB_ALIAS)
        return rows.filter(pk=pk).first()
