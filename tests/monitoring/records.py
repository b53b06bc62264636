"""Adds calls to the audit log without making them."""

from uuid import uuid4

from udr_integration.audit.chain import recording, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.connection.client_certificates import client_for
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.models.configuration import xroad_client_of
from udr_integration.xroad import UdrError


def record_call(configuration, error="", milliseconds=5):
    """Record a call and return its number. With the error None, the call gets no outcome."""
    attempt = recording.Attempt(
        Actor("1", "nurse", "10.0.0.1"),
        str(uuid4()),
        organization_code=configuration.organization_code,
        xroad_client=xroad_client_of(configuration),
    )
    draft = recording.attempt_draft(attempt, fingerprint_of(client_for(configuration)))
    seq = writer.append([draft]).seq
    if error is not None:
        recording.record_outcome(seq, UdrError(error) if error else None, milliseconds)
    return seq
