import pytest

from udr_integration.models import XRoadConfiguration


@pytest.fixture
def add_practices(db, udr_sandbox):
    """Return a function that adds configurations, each for a new organisation."""

    def add(count, **fields):
        added = []
        for _ in range(count):
            code = str(20000000 + XRoadConfiguration.objects.count())
            own = {"name": f"Practice {code}", "organization_code": code, "member_code": code}
            values = udr_sandbox.configuration_fields() | own | fields
            added.append(XRoadConfiguration.objects.create(**values))
        return added

    return add
