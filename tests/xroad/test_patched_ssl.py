"""Tests for hosts that patch `ssl` with truststore or gevent, before or after importing the app."""

import os
import ssl

import pytest

from tests.support import ROOT
from tests.support.certificates import SelfSigned
from tests.support.processes import run_python
from tests.support.servers import ScriptedServer, trickling

HOST = "tests.hosts.scripts.patched_ssl"


@pytest.mark.parametrize(
    "steps", ["truststore app", "app truststore", "gevent app", "gevent truststore app"]
)
def test_the_systems_authorities_are_never_trusted(tmp_path, steps):
    own, other = SelfSigned(tmp_path, "server"), SelfSigned(tmp_path, "other")
    environment = os.environ | {"SSL_CERT_FILE": str(own.file)}
    context = own.serving()
    context.maximum_version = ssl.TLSVersion.TLSv1_2  # Only these sessions are resumed.
    with ScriptedServer(context) as server:
        arguments = (steps, server.url, own.pem, other.pem)
        output = run_python("-m", HOST, *arguments, cwd=ROOT, env=environment, stderr=None)
    assert output.split() == ["issued", "issued", "tls_failed", "tls_failed", "CN=server"]
    assert server.handshakes == [(None, False), (None, True)]


def test_under_gevent_neither_a_slow_server_nor_a_busy_resolver_outlasts_the_timeout(tmp_path):
    own = SelfSigned(tmp_path, "server")
    with (
        ScriptedServer(own.serving()) as server,
        trickling(server, lambda: True) as slow_handshake,
        trickling(server, lambda: bool(server.requests)) as slow_reply,
    ):
        arguments = (own.pem, slow_handshake, slow_reply, server.url)
        output = run_python("-m", "tests.hosts.scripts.gevent_calls", *arguments, cwd=ROOT)
    assert output.split() == ["timeout", "timeout", "issued"]
    assert len(server.requests) == 2
