"""Patches `ssl` and makes calls, in the order that `tests/xroad/test_patched_ssl.py` gives."""

import sys
from importlib import import_module

STEPS = {
    "truststore": lambda: import_module("truststore").inject_into_ssl(),
    "gevent": lambda: import_module("gevent.monkey").patch_all(),
    "app": lambda: import_module("tests.support.servers"),
}


def call(url, own, other):
    from tests.support.servers import ask
    from udr_integration.xroad import SecurityServer, UdrError, connections

    for uploaded in (own, own, other, ""):
        try:
            ask(url, server_certificate=uploaded)
            print("issued")
        except UdrError as error:
            print(error.code)
    print(connections.unverified_certificate(SecurityServer(url)).subject.rfc4514_string())


def call_as_the_host(url):
    """Connect with the host's own context, to prove that the system does trust this server."""
    import socket
    import ssl

    from udr_integration.xroad import SecurityServer

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with socket.create_connection(SecurityServer(url).address) as plain:
        context.wrap_socket(plain, server_hostname="127.0.0.1").close()


if __name__ == "__main__":
    steps, url, own, other = sys.argv[1:]
    for step in steps.split():
        STEPS[step]()
    call(url, own, other)
    if "gevent" not in steps:  # Under gevent, truststore's own context does not work.
        call_as_the_host(url)
