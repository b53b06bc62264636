"""The one class that a host may subclass. `UDR_ADAPTER` names it."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Model
from django.http import HttpRequest

from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from . import impersonation, model_keys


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

    def impersonator(self) -> str | None:
        """The name of whoever is really at the keyboard, if that is not the signed-in user."""
        return impersonation.real_user(self.request)

    def organizations(self) -> Iterable[str] | None:
        """The registry codes whose records and configurations this user sees in the admin.

        None is all of them.
        """
        return None

    def key_of(self, obj: Any) -> str:
        """Text by which `find` gets this patient or referral back. The page can read it."""
        if not isinstance(obj, Model):
            detail = f"{type(obj).__name__} is not a model: define key_of and find in an adapter"
            raise UdrError("wrong_mapping", detail)
        return model_keys.key_of(obj)

    def find(self, key: str) -> Any:
        """The patient or referral as it is now, or None."""
        return model_keys.find(key)
