"""Computes a record's hash: SHA-256 of canonical JSON, as `docs/audit-format.md` describes."""

import hashlib
import json

_CANONICAL = json.JSONEncoder(
    ensure_ascii=False, sort_keys=True, separators=(",", ":"), default=repr
)


def hash_of(value: object) -> str:
    return hashlib.sha256(canonical(value)).hexdigest()


def canonical(value: object) -> bytes:
    return _CANONICAL.encode(value).encode(errors="backslashreplace")
