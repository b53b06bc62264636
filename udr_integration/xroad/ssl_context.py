"""An `SSLContext` that trusts only what we load into it, whatever the host has patched.

`truststore.inject_into_ssl()` replaces `ssl.SSLContext` with a subclass that also trusts the
system's certificate authorities. gevent replaces it too, and we need that one to stay.
"""

import _ssl
import ssl


def new_client_context() -> ssl.SSLContext:
    """It verifies the server's certificate and name, and so far trusts nothing."""
    # Looked up now, since a host may patch before or after importing us. pip has a copy of
    # truststore under another name, which pip-system-certs injects.
    classes = [each for each in ssl.SSLContext.__mro__ if "truststore" not in each.__module__]
    context: ssl.SSLContext = classes[0](ssl.PROTOCOL_TLS_CLIENT)
    set_option(context, "minimum_version", ssl.TLSVersion.TLSv1_2)
    return context


def set_option(context: ssl.SSLContext, name: str, value: int) -> None:
    """Like `setattr`. Python's own setters recurse for ever once `ssl.SSLContext` is replaced."""
    getattr(_ssl._SSLContext, name).__set__(context, value)
