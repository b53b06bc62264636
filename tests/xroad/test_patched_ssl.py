"""A host may replace `ssl.SSLContext`, before or after it imports us."""

import os

import pytest

from tests.support import ROOT
from tests.support.certificates import SelfSigned
from tests.support.processes import run_python
from tests.support.servers import ScriptedServer

HOST = "tests.hosts.scripts.patched_ssl"


@pytest.mark.parametrize(
    "steps", ["truststore app", "app truststore", "gevent app", "gevent truststore app"]
)
def test_the_systems_authorities_are_never_trusted(tmp_path, steps):
    own, other = SelfSigned(tmp_path, "server"), SelfSigned(tmp_path, "other")
    environment = os.environ | {"SSL_CERT_FILE": str(own.file)}
    with ScriptedServer(own.serving()) as server:
        arguments = (steps, server.url, own.pem, other.pem)
        output = run_python("-m", HOST, *arguments, cwd=ROOT, env=environment, stderr=None)
    assert output.split() == ["issued", "issued", "tls_failed", "tls_failed", "CN=server"]
    assert server.handshakes == [(None, False), (None, True)]
