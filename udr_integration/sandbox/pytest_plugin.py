"""Pytest fixtures for testing a project that uses this app.

To enable them, add `pytest_plugins = ["udr_integration.sandbox.pytest_plugin"]` to the project's
`conftest.py`.
"""

from collections.abc import Iterator
from typing import Any

import pytest
from django.apps import apps

from .server import Sandbox


@pytest.fixture
def udr_sandbox() -> Iterator[Sandbox]:
    """Run a sandbox on a free port for the length of the test."""
    with Sandbox() as sandbox:
        yield sandbox


@pytest.fixture
def udr_configuration(udr_sandbox: Sandbox, db: None) -> Any:
    """Return an active `XRoadConfiguration` that uses the running sandbox."""
    model = apps.get_model("udr_integration", "XRoadConfiguration")
    return model.objects.create(**udr_sandbox.configuration_fields())
