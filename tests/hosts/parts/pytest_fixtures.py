"""The fixtures that the manual's pytest recipes expect the host to define."""

import pytest
from cast import make_nurse, make_patient

from udr_integration.models import LoginRequest


@pytest.fixture
def nurse(db):
    return make_nurse()


@pytest.fixture
def patient(db):
    return make_patient()


def nothing_is_left(db):
    assert not LoginRequest.objects.exists()
