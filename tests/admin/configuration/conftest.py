import pytest

from tests.support.certificates import SelfSigned


@pytest.fixture
def own(tmp_path):
    return SelfSigned(tmp_path, "server")
