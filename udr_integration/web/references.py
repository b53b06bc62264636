"""The signed reference that a button carries in place of the patient's data."""

import time
from dataclasses import dataclass, fields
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
    digest: str = ""  # Of whom the page showed. Releases before 1.3 drew none.

    def signed(self, signer: signing.Signer) -> str:
        return signer.sign_object(vars(self))

    @classmethod
    def posted(cls, request: HttpRequest, *purposes: Purpose) -> "Reference":
        try:
            values = signer().unsign_object(request.POST.get("reference", ""))
        except (signing.BadSignature, UnicodeError):
            raise UdrError("invalid_button") from None
        if values["purpose"] not in purposes:
            raise UdrError("invalid_button")
        values["purpose"] = Purpose(values["purpose"])
        # During an upgrade, a later release may have drawn the button and added to it.
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    def require_usable_by(self, request: HttpRequest) -> None:
        # A button drawn by release 1.0.0 has the bare key, under django-tenants too.
        if self.user_key not in (user_key_of(request), str(request.user.pk)):
            raise UdrError("other_users_button")
        if time.time() - self.made_at > conf.button_max_age:
            raise UdrError("expired_button")


def signer() -> signing.Signer:
    return signing.Signer(salt=_SALT)


def user_key_of(request: HttpRequest) -> str:
    """Under django-tenants, the same key in another schema is another user."""
    schema = getattr(connection, "schema_name", "")
    return f"{request.user.pk}@{schema}" if schema else str(request.user.pk)
