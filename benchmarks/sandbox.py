"""Runs the sandbox as a separate process for the benchmarks.

The command-line arguments are `DELAY FAILURE [TLS_VERSION SERVER_FILE CLIENT_FILE]`.

Whenever a line arrives on standard input, the process prints the message ids of the requests that
the sandbox has received since the previous line.
"""

import ssl
import sys

from udr_integration.sandbox import Sandbox


def mutual_tls(version: str, server_file: str, client_file: str) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    context.load_cert_chain(server_file)
    context.load_verify_locations(client_file)
    context.verify_mode = ssl.CERT_REQUIRED
    return context


def main(delay: str, failure: str, *tls_arguments: str) -> None:
    tls = mutual_tls(*tls_arguments) if tls_arguments else None
    with Sandbox(delay=float(delay), tls=tls) as sandbox:
        sandbox.fail(failure or None)
        print(sandbox.url, flush=True)
        for _line in sys.stdin:
            seen, sandbox.logins = sandbox.logins, []
            print(*(login.message_id for login in seen), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
