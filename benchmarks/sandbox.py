"""Serve a sandbox with this delay and failure. A line of input asks for its message ids."""

import sys

from udr_integration.sandbox import Sandbox

if __name__ == "__main__":
    with Sandbox(delay=float(sys.argv[1])) as sandbox:
        sandbox.fail(sys.argv[2] or None)
        print(sandbox.url, flush=True)
        for _line in sys.stdin:
            seen, sandbox.logins = sandbox.logins, []
            print(*(login.message_id for login in seen), flush=True)
