"""The one table of error codes. It feeds the error page, `Result` and the audit log's pages.

To add a code:

1. Add an `ErrorSpec` below: to `REFUSALS` if nothing was sent, or else to `FAILURES`. If the cause
   is a bug in the host or in this app, name it in `OWN_FAULTS` too.
2. Raise a `UdrError` with that code where it happens. For an X-Road fault, map the fault's code
   to it in `xroad/faults.py`.
3. If it means an outage, list it in `limits/circuit_breaker.py`. If it hints at misuse, list it
   in `UNUSUAL_REFUSALS` in `audit/review/selection.py`.
4. Add its row to `docs/error-codes.md`. A test compares that page with this table.
5. Run `make messages`, and translate the new sentences.

A code is stored in audit records, so a released one is never renamed or removed.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from udr_integration.xroad import UdrError

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

# Advice that several errors share.
_RELOAD = _("You can fix this: go back to the clinic's page, reload it and press the button again.")
_WAIT = _("Wait a minute and try again. If it goes on, tell your clinic's administrator.")
_CORRECT = _("Correct it in the clinic's system, or ask your clinic's administrator to.")
_ADMIN = _("Your clinic's administrator can fix this.")
_TEHIK = _("Tell your clinic's administrator, who can take it up with TEHIK.")
_DEVELOPER = _("Tell your clinic's administrator, who can take it up with the system's developer.")


@dataclass(frozen=True)
class ErrorSpec:
    status: int  # Of the HTTP response.
    sentence: "StrOrPromise"  # What happened, for staff.
    advice: "StrOrPromise"  # Who can help, for staff.
    remedy: "StrOrPromise" = ""  # What to do, for the administrator.


# We said no, and nothing was sent. Only `audit_unavailable` can also follow a call: the user sees
# it when the outcome cannot be stored.
REFUSALS = {
    "not_a_click": ErrorSpec(
        405,
        _("Digiregistratuur opens only from a button. You may just have signed in again."),
        _RELOAD,
    ),
    "stale_page": ErrorSpec(
        403, _("The page is from an earlier sign-in or another site."), _RELOAD
    ),
    "invalid_button": ErrorSpec(400, _("The button has been changed or damaged."), _RELOAD),
    "expired_button": ErrorSpec(400, _("The page has been open for too long."), _RELOAD),
    "other_users_button": ErrorSpec(403, _("The button was made for another user."), _RELOAD),
    "not_a_navigation": ErrorSpec(
        400,
        _("A script sent the click, so the portal could not have opened."),
        _DEVELOPER,
        _("Have the button's form opt out of htmx, Turbo or Unpoly, as the app's own does."),
    ),
    "impersonated": ErrorSpec(
        403,
        _("Digiregistratuur cannot be opened while you are signed in as someone else."),
        _("You can fix this: go back to your own account."),
    ),
    "not_permitted": ErrorSpec(403, _("There is no right to book for this patient."), _ADMIN),
    "not_found": ErrorSpec(404, _("The patient or referral was not found."), _RELOAD),
    "record_changed": ErrorSpec(
        409, _("The patient or referral has changed since this page was opened."), _RELOAD
    ),
    # `InvalidValue` makes the `invalid_` codes from its field's name, such as `staff.code`.
    "invalid_staff": ErrorSpec(422, _("The staff member's details cannot be sent."), _ADMIN),
    "invalid_patient": ErrorSpec(422, _("The patient's details cannot be sent."), _CORRECT),
    "invalid_referral": ErrorSpec(422, _("The referral's details cannot be sent."), _CORRECT),
    "invalid_filter": ErrorSpec(
        422,
        _("The search filters cannot be sent."),
        _("You can fix this: go back and correct the search."),
    ),
    "rate_limited": ErrorSpec(429, _("There were too many attempts in one minute."), _WAIT),
    "not_configured": ErrorSpec(
        503,
        _("The connection to digiregistratuur is not set up."),
        _ADMIN,
        _("Add an X-Road configuration and mark it active."),
    ),
    "ambiguous_configuration": ErrorSpec(
        503,
        _("Several connections are set up and none was chosen."),
        _ADMIN,
        _("Leave one configuration active, or have the adapter choose one."),
    ),
    "invalid_configuration": ErrorSpec(
        503,
        _("The connection to digiregistratuur is set up wrongly."),
        _ADMIN,
        _("Correct the named field of the X-Road configuration."),
    ),
    "paused": ErrorSpec(
        503,
        _("Digiregistratuur has not been answering, so requests are paused for a moment."),
        _WAIT,
        _("Run the connection check. Requests start again by themselves."),
    ),
    "busy": ErrorSpec(
        503,
        _("Other requests to digiregistratuur are still under way."),
        _("Wait a moment and try again."),
        _("If the connection check passes and this is common, raise UDR_MAX_CALLS."),
    ),
    "audit_unavailable": ErrorSpec(
        503,
        _("The audit log could not be written, so nothing was opened."),
        _WAIT,
        _("Check the audit database's connection, migrations and grants."),
    ),
    "wrong_mapping": ErrorSpec(
        500,
        _("The clinic's system could not read the details to send."),
        _DEVELOPER,
        _("Correct the field mapping named in the audit record."),
    ),
    "internal_error": ErrorSpec(
        500,
        _("The clinic's system met an unexpected error."),
        _DEVELOPER,
        _("The audit record and the system log name the place in the code."),
    ),
}

# We asked, and the other side gave no login URL that we can use.
FAILURES = {
    "unreachable": ErrorSpec(
        502,
        _("The clinic's security server could not be reached."),
        _WAIT,
        _(
            "Check the address and the firewall, and that the security server is running. "
            "If it refuses the connection: Estonian packages listen only on 127.0.0.1 until "
            "connector-host is set in local.ini, and other installs use ports 8080 and 8443."
        ),
    ),
    "tls_failed": ErrorSpec(
        502,
        _("A secure connection to the clinic's security server could not be made."),
        _ADMIN,
        _(
            "Upload the security server's current certificate. If the address is an alias, "
            "set the server name to a name in that certificate."
        ),
    ),
    "timeout": ErrorSpec(
        504,
        _("Digiregistratuur did not answer in time."),
        _WAIT,
        _(
            "Check the firewalls. A security server tries to reach TEHIK's for 30 s before it "
            "says why it cannot, so set the timeout to 40 and run the check again."
        ),
    ),
    "connection_lost": ErrorSpec(
        502,
        _("The connection broke before the answer arrived."),
        _WAIT,
        _("Check that http or https matches the port, the client certificate, and any proxy."),
    ),
    "bad_reply": ErrorSpec(
        502,
        _("The answer could not be read."),
        _ADMIN,
        _("Use the address for information systems, not the security server's admin interface."),
    ),
    "gateway_error": ErrorSpec(
        502,
        _("A proxy answered in place of the clinic's security server."),
        _WAIT,
        _("Check the address, and the proxy in front of the security server."),
    ),
    "reply_mismatch": ErrorSpec(
        502,
        _("The answer belonged to another request, so it was not used."),
        _TEHIK,
        _("Check that no proxy changes or caches messages, then give TEHIK the message id."),
    ),
    "no_login_url": ErrorSpec(
        502,
        _("The answer held no login address."),
        _TEHIK,
        _("Give TEHIK the time and the message id."),
    ),
    "untrusted_url": ErrorSpec(
        502,
        _("The answer pointed to a site that is not a known portal, so it was not opened."),
        _ADMIN,
        _(
            "The list of configurations shows the site's origin. "
            "If TEHIK confirms it, add it to the portal origins."
        ),
    ),
    "access_denied": ErrorSpec(
        502,
        _("The clinic has no right to use this service."),
        _TEHIK,
        _("Ask TEHIK to give your subsystem access to legacyLoginPais."),
    ),
    "unknown_service": ErrorSpec(
        502,
        _("X-Road does not know this service."),
        _ADMIN,
        _("Check the service code and version."),
    ),
    "unknown_member": ErrorSpec(
        502,
        _("X-Road does not know the clinic or the provider."),
        _ADMIN,
        _("Check the instance and both identifiers, and that your subsystem is registered."),
    ),
    "client_certificate_refused": ErrorSpec(
        502,
        _("The security server did not accept the clinic's system."),
        _ADMIN,
        _(
            "Use an https address, make a client certificate, and add that certificate under "
            "the subsystem's Internal servers in the security server."
        ),
    ),
    "service_disabled": ErrorSpec(
        503,
        _("The service is switched off for now."),
        _WAIT,
        _("Wait. The fault text may say for how long."),
    ),
    "provider_unreachable": ErrorSpec(
        502,
        _("The clinic's security server could not reach TEHIK's."),
        _WAIT,
        _("Check the security server's outgoing firewall rules and OCSP, then ask TEHIK."),
    ),
    "security_server_unwell": ErrorSpec(
        502,
        _("The clinic's security server is not working properly."),
        _ADMIN,
        _(
            "Have its administrator check the security server's global configuration, "
            "authentication and signing certificates, message log and timestamping."
        ),
    ),
    "security_server_too_old": ErrorSpec(
        502,
        _("The clinic's security server is too old for the service."),
        _ADMIN,
        _("Upgrade the security server."),
    ),
    "provider_failed": ErrorSpec(
        502,
        _("Digiregistratuur reported an error."),
        _TEHIK,
        _("The fault is on TEHIK's side. Give them the time, the message id and the fault."),
    ),
    "request_rejected": ErrorSpec(
        502,
        _("The request was rejected."),
        _("Tell your clinic's administrator. The audit record says why."),
        _("Give the system's developer the fault from the audit record."),
    ),
    "call_crashed": REFUSALS["internal_error"],
    "xroad_fault": ErrorSpec(
        502,
        _("X-Road reported an error."),
        _ADMIN,
        _("Look for the fault id, or the time, in the security server's proxy.log."),
    ),
}

ERRORS = REFUSALS | FAILURES
# Faults of the host or of this app. Their detail quotes no data, so it may be logged.
OWN_FAULTS = {"internal_error", "call_crashed", "audit_unavailable", "wrong_mapping"}
# After these, closing the error page's tab would lead only to the same error again.
NEED_RELOAD = {code for code, spec in ERRORS.items() if spec.advice is _RELOAD}

NOT_SIGNED_IN = ErrorSpec(
    403,
    _("You are not signed in. Your session may have ended."),
    _("You can fix this: go back to the clinic's page, sign in again and press the button again."),
)


class RetryLater(UdrError):
    """A refusal that ends by itself. `seconds` becomes the `Retry-After` header."""

    def __init__(self, code: str, seconds: int) -> None:
        super().__init__(code)
        self.seconds = seconds


class NotSignedIn(UdrError):
    """Its released code is `not_permitted`, but the user can mend it without an administrator."""

    def __init__(self) -> None:
        super().__init__("not_permitted")


class Impersonated(UdrError):
    """Its detail is the one place in the log that names the account. It is read back from there."""

    _BETWEEN = " was signed in as "

    def __init__(self, real_user: str, account: str) -> None:
        super().__init__("impersonated", f"{real_user}{self._BETWEEN}{account}")

    @classmethod
    def account_in(cls, detail: str) -> str:
        return detail.partition(cls._BETWEEN)[2]
