"""The signed reference that a button carries in place of the patient's data."""

import time
from dataclasses import dataclass
from enum import StrEnum, auto

from django.core import signing
from django.db import connection
from django.http import HttpRequest

from udr_integration.conf import conf
from udr_integration.xroad import UdrError

_SALT = "udr_integration.reference"


class Purpose(StrEnum):
    REFERRAL = auto()
    SEARCH = auto()  # The page fixed the filters.
    SEARCH_FORM = auto()  # The user picks them.
    HISTORY = auto()


@dataclass(frozen=True, repr=False)
class Reference:
    purpose: Purpose
    key: str
    user_key: str
    filters: dict[str, str]
    made_at: float

    @classmethod
    def made_for(
        cls, request: HttpRequest, purpose: Purpose, key: str, filters: dict[str, str]
    ) -> "Reference":
        return cls(purpose, key, _user_key(request), filters, time.time())

    def signed(self) -> str:
        values = {
            "purpose": self.purpose,
            "key": self.key,
            "user_key": self.user_key,
            "filters": self.filters,
            "made_at": self.made_at,
        }
        return signing.Signer(salt=_SALT).sign_object(values)

    @classmethod
    def posted(cls, request: HttpRequest, *purposes: Purpose) -> "Reference":
        try:
            values = signing.Signer(salt=_SALT).unsign_object(request.POST.get("reference", ""))
        except (signing.BadSignature, UnicodeError):
            raise UdrError("invalid_button") from None
        if values["purpose"] not in purposes:
            raise UdrError("invalid_button")
        values["purpose"] = Purpose(values["purpose"])
        return cls(**values)

    def require_usable_by(self, request: HttpRequest) -> None:
        # A button drawn by release 1.0.0 has the bare key, under django-tenants too.
        if self.user_key not in (_user_key(request), str(request.user.pk)):
            raise UdrError("other_users_button")
        if time.time() - self.made_at > conf.button_max_age:
            raise UdrError("expired_button")


def _user_key(request: HttpRequest) -> str:
    """Under django-tenants, the same key in another schema is another user."""
    schema = getattr(connection, "schema_name", "")
    return f"{request.user.pk}@{schema}" if schema else str(request.user.pk)
