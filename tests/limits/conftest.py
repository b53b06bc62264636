from datetime import UTC, datetime

import pytest
import time_machine

from tests.support.desk import Desk
from udr_integration.audit.chain import writer
from udr_integration.audit.chain.drafts import Draft
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.models import XRoadConfiguration
from udr_integration.models.configuration import client_of


@pytest.fixture
def wait():
    with time_machine.travel(datetime.now(UTC), tick=False) as clock:
        yield clock.shift


@pytest.fixture
def begin():
    """Return a function that records calls of the first configuration, with no outcomes."""

    def start(count=1):
        fingerprint = fingerprint_of(client_of(XRoadConfiguration.objects.earliest("pk")))
        return [writer.append([Draft("attempt", {"route": fingerprint})]).seq for _ in range(count)]

    return start


@pytest.fixture
def colleague(make_user, patient):
    return Desk(make_user("other", "book_for_patient", personal_code="D01234"), patient=patient)
