import pytest

from tests.support import command


@pytest.fixture
def load(db, tmp_path):
    """Return a function that imports text or bytes with the command and returns its output."""

    def run(content):
        path = tmp_path / "list.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return command("udr_import_services", path)

    return run
