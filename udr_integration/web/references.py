"""Create and verify the signed reference in each button.

The reference identifies a patient or referral, so the button does not have to submit the patient's
data.
"""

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
    """What a signed reference may be used for, such as opening a referral.

    A signed reference is the hidden form value that identifies a patient or referral. Each view
    accepts only certain purposes. For example, a `HISTORY` reference can refresh the table of a
    patient's booking attempts, but cannot open the booking portal.
    """

    REFERRAL = auto()
    SEARCH = auto()  # The filters are part of the reference.
    SEARCH_FORM = auto()  # The user chooses the filters in the form.
    HISTORY = auto()


@dataclass(frozen=True, repr=False)
class Reference:
    """The signed data in a button.

    The data identifies the button's patient or referral, and the user who may press the button.
    """

    purpose: Purpose
    key: str
    user_key: str
    filters: dict[str, str]
    made_at: float
    # A digest of the patient or referral that the page showed, to be compared at the click.
    # Buttons rendered by a release before 1.3 have no digest.
    digest: str = ""

    def signed(self, signer: signing.Signer) -> str:
        return signer.sign_object(vars(self))

    @classmethod
    def posted(cls, request: HttpRequest, *purposes: Purpose) -> "Reference":
        """Return the `Reference` from the request's POST data.

        Raise the error `invalid_button` if the signature is wrong, or if the reference's purpose is
        not one of `purposes`.
        """
        try:
            values = signer().unsign_object(request.POST.get("reference", ""))
        except (signing.BadSignature, UnicodeError):
            raise UdrError("invalid_button") from None
        if values["purpose"] not in purposes:
            raise UdrError("invalid_button")
        values["purpose"] = Purpose(values["purpose"])
        # During an upgrade, the button may come from a later release that has more fields.
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    def require_usable_by(self, request: HttpRequest) -> None:
        """Raise `UdrError` if the button has expired or was rendered for a different user."""
        # A button from release 1.0.0 has no schema in its user key, even under django-tenants.
        if self.user_key not in (user_key_of(request), str(request.user.pk)):
            raise UdrError("other_users_button")
        if time.time() - self.made_at > conf.button_max_age:
            raise UdrError("expired_button")


def signer() -> signing.Signer:
    return signing.Signer(salt=_SALT)


def user_key_of(request: HttpRequest) -> str:
    """Return a string that identifies the signed-in user.

    The string is the user's primary key. Under django-tenants the schema's name is added, because
    users of different tenants can have the same primary key.
    """
    schema = getattr(connection, "schema_name", "")
    return f"{request.user.pk}@{schema}" if schema else str(request.user.pk)
