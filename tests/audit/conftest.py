from datetime import UTC, datetime
from uuid import uuid4

import pytest

from udr_integration.audit import chain, recording
from udr_integration.audit.actors import Actor
from udr_integration.xroad import UdrError


@pytest.fixture
def add(db):
    """Record an attempt at a chosen time. The error None leaves it without an outcome."""

    def record(when="2026-03-01T10:00", error="", username="Õde", **fields):
        def work(writer):
            writer.now = datetime.fromisoformat(when).replace(tzinfo=UTC)
            values = {"patient_code": "60001019906", "kind": "search", **fields}
            attempt = recording.Attempt(Actor("1", username, "10.0.0.1"), str(uuid4()), **values)
            seq = recording.append_attempt(writer, attempt)
            if error is not None:
                recording.append_outcome(writer, seq, UdrError(error) if error else None, 5)
            return seq

        return chain.write(work)

    return record
