from datetime import UTC, datetime
from uuid import uuid4

import pytest
import time_machine

from udr_integration.audit.chain import recording, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.xroad import UdrError


@pytest.fixture
def add(db):
    """Return a function that records an attempt. With `error=None`, it records no outcome."""

    def record(when="2026-03-01T10:00", error="", username="Õde", **fields):
        values = {"patient_code": "60001019906", "kind": "search", **fields}
        attempt = recording.Attempt(Actor("1", username, "10.0.0.1"), str(uuid4()), **values)
        with time_machine.travel(datetime.fromisoformat(when).replace(tzinfo=UTC), tick=False):
            seq = writer.append([recording.attempt_draft(attempt)]).seq
            if error is not None:
                recording.record_outcome(seq, UdrError(error) if error else None, 5)
        return seq

    return record
