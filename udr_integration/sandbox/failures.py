"""The ways in which the sandbox can be told to fail."""

# Named after the error code that each one causes. Both of X-Road's spellings occur.
FAULTS = {
    "access_denied": "Server.ServerProxy.AccessDenied",
    "unknown_service": "server.serverproxy.unknown_service",
    "unknown_member": "Server.ClientProxy.UnknownMember",
    "client_certificate_refused": "server.clientproxy.ssl_authentication_failed",
    "service_disabled": "Server.ServerProxy.ServiceDisabled",
    "provider_unreachable": "server.clientproxy.network_error",
    "security_server_unwell": "Server.ClientProxy.OutdatedGlobalConf",
    "security_server_too_old": "Server.ServerProxy.ClientProxyVersionNotSupported",
    "provider_failed": "server.serverproxy.service_failed.http_error",
    "request_rejected": "Client.InvalidSoap",
    "xroad_fault": "Server.ClientProxy.InternalError",
}

# Each failure, and the error code that a click then ends in.
FAILURES = {
    **{name: name for name in FAULTS},
    "fault_in_reply": "provider_failed",
    "hang": "timeout",
    "trickle": "timeout",
    "disconnect": "connection_lost",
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
