"""The configuration list's health column."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from django.template.loader import get_template

from ...connection import client_certificates, health
from ...connection.check import explained
from ...errors.catching import optional, required, tried
from ...models.configuration import label_of
from ...xroad import UdrError


def attach(configurations: Iterable[Any]) -> None:
    """Gives each its `udr_health`. A log that cannot be read is waited for only once."""
    template, is_readable = get_template("udr_integration/admin/health.html"), True
    for each in configurations:
        client_certificates.reencrypt_keys(each)
        client = tried(partial(client_certificates.client_for, each))
        found = tried(lambda: health.certificates_of(required(client)))  # noqa: B023
        read = partial(health.calls_of, each, optional(client))
        calls = optional(tried(read)) if is_readable else None
        is_readable = bool(calls)
        certificates = [(label_of(field), s) for field, s in (optional(found) or {}).items()]
        problem = explained(found) if isinstance(found, UdrError) else ""
        values = {"calls": calls, "certificates": certificates, "problem": problem}
        each.udr_health = template.render(values)
