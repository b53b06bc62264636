import pytest

from referenceportal.clinic import demo_data
from tests.portal.steps import signed_in_as


@pytest.fixture
def demo(db, udr_sandbox, settings):
    settings.UDR_ADAPTER = "referenceportal.clinic.adapter.ClinicAdapter"
    demo_data.load(udr_sandbox.configuration_fields())


@pytest.fixture
def gp(demo):
    return signed_in_as("gp")
