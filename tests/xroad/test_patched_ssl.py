"""A host may replace `ssl.SSLContext`, before or after it imports us."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.certificates import SelfSigned
from tests.support.servers import ScriptedServer

TRUSTSTORE = "import truststore; truststore.inject_into_ssl()"
GEVENT = "import gevent.monkey; gevent.monkey.patch_all()"
IMPORT = "from tests.support.servers import ask"
CALLS = """
import sys
from udr_integration.xroad import SecurityServer, UdrError, connections

url, own, other = sys.argv[1:]
for uploaded in (own, own, other, ""):
    try:
        ask(url, server_certificate=uploaded)
        print("issued")
    except UdrError as error:
        print(error.code)
print(connections.unverified_certificate(SecurityServer(url)).subject.rfc4514_string())
"""
# The same server does pass with the host's own context, so the test can tell the difference.
HOSTS_OWN_CALL = """
import socket, ssl
with socket.create_connection(SecurityServer(url).address) as plain:
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(plain, server_hostname="127.0.0.1").close()
"""


@pytest.mark.parametrize(
    "start",
    [(TRUSTSTORE, IMPORT), (IMPORT, TRUSTSTORE), (GEVENT, IMPORT), (GEVENT, TRUSTSTORE, IMPORT)],
    ids=["truststore first", "truststore later", "gevent", "gevent and truststore"],
)
def test_the_systems_authorities_are_never_trusted(tmp_path, start):
    own, other = SelfSigned(tmp_path, "server"), SelfSigned(tmp_path, "other")
    script = "\n".join([*start, CALLS])
    if GEVENT not in start:  # Under gevent, truststore's own context does not work.
        script += HOSTS_OWN_CALL
    with ScriptedServer(own.serving()) as server:
        done = subprocess.run(
            [sys.executable, "-c", script, server.url, own.pem, other.pem],
            cwd=ROOT,
            env=os.environ | {"SSL_CERT_FILE": str(own.file)},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["issued", "issued", "tls_failed", "tls_failed", "CN=server"]
    assert server.handshakes == [(None, False), (None, True)]
