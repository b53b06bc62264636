"""Defines the structure of an audit record, from which the record's hash is computed.

Never change a released version of this format, or stored hashes would no longer match. Add a new
version instead.
"""

from dataclasses import dataclass
from typing import Any

from .hashing import hash_of

VERSION = 1

# The columns that version 1 hashes, by type of record.
COLUMNS = {
    "attempt": (
        "time",
        "user_key",
        "username",
        "address",
        "message_id",
        "kind",
        "staff_code",
        "staff_name",
        "organization_code",
        "organization_name",
        "xroad_client",
        "patient_code",
        "referral_code",
        "referral_oid",
        "service_code",
        "county",
        "provider_code",
        "host_key",
        "route",
        "username_key",
        "referral_key",
    ),
    "outcome": (
        "time",
        "attempt_id",
        "outcome",
        "error_code",
        "duration_ms",
        "detail",
        "fault_code",
        "fault_id",
    ),
    "event": ("time", "user_key", "username", "address", "action", "details"),
}


@dataclass(frozen=True, repr=False)
class Record:
    version: int
    seq: int
    type: str
    previous: str
    data: dict[str, Any]  # This comes from a table or a file, and may have been tampered with.
    hash: str = ""

    def digest(self) -> str:
        return hash_of(self.hashed())

    def hashed(self) -> dict[str, object]:
        return {
            "version": self.version,
            "seq": self.seq,
            "type": self.type,
            "previous": self.previous,
            "data": self.data,
        }


@dataclass(frozen=True)
class Position:
    """A record's number and hash. The hash depends on that record and on all earlier records."""

    seq: int
    hash: str


GENESIS = Position(0, "0" * 64)
