"""The signed reference that a button carries in place of the patient's data."""

import time
from dataclasses import dataclass, field
from enum import StrEnum, auto

from django.core import signing
from django.http import HttpRequest

from ..conf import conf
from ..xroad import UdrError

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
    filters: dict[str, str] = field(default_factory=dict)
    made_at: float = field(default_factory=time.time)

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
        return cls(**values | {"purpose": Purpose(values["purpose"])})

    def require_usable_by(self, request: HttpRequest) -> None:
        if self.user_key != str(request.user.pk):
            raise UdrError("other_users_button")
        if time.time() - self.made_at > conf.button_max_age:
            raise UdrError("expired_button")
