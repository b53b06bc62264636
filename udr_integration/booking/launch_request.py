"""What an entry point asks of the sequence."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from udr_integration.xroad import UdrError

REFERRAL = "referral"
SEARCH = "search"


@dataclass(frozen=True, repr=False)
class LaunchRequest:
    kind: str = ""  # Empty if the entry point could not tell.
    obj: object = None  # The host's patient or referral,
    key: str = ""  # or the key by which the adapter finds it,
    digest: str = ""  # with the `Subject.digest` of whom the page showed.
    filters: Mapping[str, str] = field(default_factory=dict)
    refusal: UdrError | None = None  # The entry point's own, such as for an expired button.
