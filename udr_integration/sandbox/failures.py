"""The ways in which the sandbox can be told to fail."""

# Each SOAP fault is named after the error code that it causes in the app. Its value holds X-Road's
# fault code and a text like a real security server's. X-Road spells its codes in two ways, and both
# are used here. `{client}` and `{service}` are filled in from the request.
FAULTS = {
    "access_denied": ("Server.ServerProxy.AccessDenied", "Request is not allowed: {service}"),
    "unknown_service": ("server.serverproxy.unknown_service", "Unknown service: {service}"),
    "unknown_member": ("Server.ClientProxy.UnknownMember", "Client '{client}' not found"),
    "client_certificate_refused": (
        "server.clientproxy.ssl_authentication_failed",
        "Client ({client}) specifies HTTPS but did not supply TLS certificate",
    ),
    "service_disabled": ("Server.ServerProxy.ServiceDisabled", "Service {service} is disabled"),
    "provider_unreachable": (
        "server.clientproxy.network_error",
        "Could not connect to any target host ([https://provider.invalid:5500/])",
    ),
    "security_server_unwell": (
        "Server.ClientProxy.OutdatedGlobalConf",
        "Global configuration is expired",
    ),
    "security_server_too_old": (
        "Server.ServerProxy.ClientProxyVersionNotSupported",
        "The minimum supported version for client security server is: 7.0.0",
    ),
    "provider_failed": (
        "server.serverproxy.service_failed.http_error",
        "Server responded with error 500: Internal Server Error",
    ),
    "request_rejected": ("Client.InvalidSoap", "Malformed SOAP message"),
    "xroad_fault": ("Server.ClientProxy.InternalError", "Unexpected error"),
}

# This maps the name of each failure to the error code that a click then gets.
FAILURES = {
    **{name: name for name in FAULTS},
    "fault_in_reply": "provider_failed",
    "hang": "timeout",
    "trickle": "timeout",
    "disconnect": "connection_lost",
    "gateway_error": "gateway_error",
    "redirect": "bad_reply",
    "not_soap": "bad_reply",
    "doctype": "bad_reply",
    "too_large": "bad_reply",
    "too_large_compressed": "bad_reply",
    "wrong_id": "reply_mismatch",
    "wrong_hash": "reply_mismatch",
    "wrong_patient": "reply_mismatch",
    "no_url": "no_login_url",
    "foreign_url": "untrusted_url",
}
