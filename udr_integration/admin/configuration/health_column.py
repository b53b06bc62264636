"""The configuration list's health column."""

from collections.abc import Iterable
from typing import Any

from django.template.loader import get_template

from ...connection import client_certificates, health
from ...connection.check import explained
from ...errors.catching import guarded
from ...models.configuration import label_of
from ...xroad import UdrError


def attach(configurations: Iterable[Any]) -> None:
    """Gives each its `udr_health`. A log that cannot be read is waited for only once."""
    template = get_template("udr_integration/admin/health.html")
    is_log_readable = True
    for configuration in configurations:
        client_certificates.reencrypt_keys(configuration)
        client, certificates, problem, calls = None, {}, "", None
        try:
            with guarded():
                client = client_certificates.client_for(configuration)
                certificates = health.certificates_of(client)
        except UdrError as error:
            problem = explained(error)
        if is_log_readable:
            try:
                with guarded():
                    calls = health.calls_of(configuration, client)
            except UdrError:
                is_log_readable = False
        labelled = [(label_of(field), summary) for field, summary in certificates.items()]
        values = {"calls": calls, "certificates": labelled, "problem": problem}
        configuration.udr_health = template.render(values)
