import pytest


@pytest.fixture
def asking(rf, nurse, udr_configuration):
    """Return the request that a host's own view would pass to `booking.launch`."""
    request = rf.post("/")
    request.user = nurse
    return request
