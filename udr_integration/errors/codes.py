"""The table of error codes, which the error page, `Result` and the audit log's pages all use.

To add a code:

1. Add an `ErrorSpec` below: to `REFUSALS` if nothing was sent, or else to `FAILURES`. If the cause
   is a bug in the host or in this app, add the code to `OWN_FAULTS` too.
2. Raise a `UdrError` with the new code where the error happens. For an X-Road fault, map the
   fault's code to the new code in `xroad/faults.py`.
3. If the code means an outage, list it in `limits/circuit_breaker.py`. If it may point to misuse,
   list it in `UNUSUAL_REFUSALS` in `audit/review/selection.py`.
4. Add its row to `docs/error-codes.md`. A test compares that page with this table.
5. Run `make messages`, and translate the new sentences.

Codes are stored in audit records, so never rename or remove a code that has been released.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from udr_integration.xroad import UdrError

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

# Several errors share each of these pieces of advice.
_RELOAD = _("You can fix this: go back to the clinic's page, reload it and press the button again.")
_WAIT = _("Wait a minute and try again. If the error continues, tell your clinic's administrator.")
_CORRECT = _(
    "Correct the details in the clinic's system, or ask your clinic's administrator to do so."
)
_ADMIN = _("Your clinic's administrator can fix this.")
_TEHIK = _("Tell your clinic's administrator, who can contact TEHIK.")
_DEVELOPER = _("Tell your clinic's administrator, who can contact the system's developer.")


@dataclass(frozen=True)
class ErrorSpec:
    """The HTTP status and the texts of one error code.

    Staff see `sentence`, which says what happened, and `advice`, which says who can help. The
    administrator sees `remedy`, which says how to fix the cause.
    """

    status: int
    sentence: "StrOrPromise"
    advice: "StrOrPromise"
    remedy: "StrOrPromise" = ""


# With these errors, the app refused the click and sent nothing. The exception is
# `audit_unavailable`, which the user also sees when the outcome of a call cannot be stored.
REFUSALS = {
    "not_a_click": ErrorSpec(
        405,
        _(
            "Digiregistratuur opens only when you press a booking button. If you were asked to "
            "sign in after pressing the button, you need to press it again."
        ),
        _RELOAD,
    ),
    "stale_page": ErrorSpec(
        403,
        _(
            "The page with the button is out of date, or belongs to another website. A page goes "
            "out of date when you sign in again after opening it."
        ),
        _RELOAD,
    ),
    "invalid_button": ErrorSpec(400, _("The button that you pressed is no longer valid."), _RELOAD),
    "expired_button": ErrorSpec(400, _("The page has been open for too long."), _RELOAD),
    "other_users_button": ErrorSpec(
        403, _("This page was opened while another user was signed in."), _RELOAD
    ),
    "not_a_navigation": ErrorSpec(
        400,
        _("A script on the clinic's page stops this button from opening digiregistratuur."),
        _DEVELOPER,
        _(
            "Turn off htmx, Turbo or Unpoly for the form that contains the booking button. For an "
            "example, see the app's button.html template."
        ),
    ),
    "impersonated": ErrorSpec(
        403,
        _("Digiregistratuur cannot be opened while you are acting as another user."),
        _(
            "You can fix this: stop acting as the other user, or sign out and sign in with your "
            "own account. Then press the button again."
        ),
    ),
    "not_permitted": ErrorSpec(
        403, _("You do not have permission to book for this patient."), _ADMIN
    ),
    "not_found": ErrorSpec(404, _("The patient or referral was not found."), _RELOAD),
    "record_changed": ErrorSpec(
        409,
        _("The patient or referral on this page no longer matches the clinic's records."),
        _RELOAD,
    ),
    # `InvalidValue` makes the `invalid_` codes from its field's name, such as `staff.code`.
    "invalid_staff": ErrorSpec(
        422, _("The staff member's code or name is missing or invalid."), _ADMIN
    ),
    "invalid_patient": ErrorSpec(
        422, _("The patient's personal code or name is missing or invalid."), _CORRECT
    ),
    "invalid_referral": ErrorSpec(
        422, _("The referral's number or OID is missing or invalid."), _CORRECT
    ),
    "invalid_filter": ErrorSpec(
        422,
        _("One of the search filters is invalid."),
        _("You can fix this: go back and correct the search."),
    ),
    "rate_limited": ErrorSpec(
        429, _("You have tried to open digiregistratuur too many times in one minute."), _WAIT
    ),
    "not_configured": ErrorSpec(
        503,
        _("Your clinic has no connection to digiregistratuur."),
        _ADMIN,
        _(
            "Add an X-Road configuration for the clinic and mark it active. If the clinic's "
            "configuration was deactivated, mark it active again."
        ),
    ),
    "ambiguous_configuration": ErrorSpec(
        503,
        _(
            "Several connections to digiregistratuur are active, and the clinic's system cannot "
            "tell which one to use."
        ),
        _ADMIN,
        _(
            "Deactivate all but one of the X-Road configurations. If you need several, ask the "
            "system's developer to write an adapter that chooses which configuration to use."
        ),
    ),
    "invalid_configuration": ErrorSpec(
        503,
        _("The connection to digiregistratuur is set up wrongly."),
        _ADMIN,
        _("Open the X-Road configuration and correct the field that is named in the error."),
    ),
    "paused": ErrorSpec(
        503,
        _("Digiregistratuur has not been answering, so requests are paused for a moment."),
        _WAIT,
        _(
            "Run the connection check to find out why digiregistratuur is not answering. The pause "
            "ends automatically."
        ),
    ),
    "busy": ErrorSpec(
        503,
        _("Too many other requests to digiregistratuur are in progress right now."),
        _("Wait a moment and try again."),
        _(
            "If this error is frequent and the connection check passes, increase the UDR_MAX_CALLS "
            "setting to allow more requests at the same time."
        ),
    ),
    "audit_unavailable": ErrorSpec(
        503,
        _(
            "Digiregistratuur was not opened, because the attempt could not be saved in the audit "
            "log."
        ),
        _WAIT,
        _(
            "Check that the audit database is reachable and has free space, that its migrations "
            "have been applied, and that the app's database user may write to it."
        ),
    ),
    "wrong_mapping": ErrorSpec(
        500,
        _("The clinic's system could not read the details that digiregistratuur needs."),
        _DEVELOPER,
        _(
            "The app could not read a code or a name from the clinic's data. The audit record "
            "shows which field mapping is wrong. Ask the system's developer to correct that "
            "mapping. It must give a single value, not a list or a related object."
        ),
    ),
    "internal_error": ErrorSpec(
        500,
        _("An unexpected error occurred in the clinic's system."),
        _DEVELOPER,
        _(
            "Tell the system's developer. The audit record and the system log show where in the "
            "code the error occurred."
        ),
    ),
}

# With these errors, the app tried to call the service but got no usable login URL.
FAILURES = {
    "unreachable": ErrorSpec(
        502,
        _("The clinic's security server could not be reached."),
        _WAIT,
        _(
            "Check the security server's address and the firewall, and make sure that the server "
            "is running. A server that was installed from the Estonian packages accepts only "
            "local connections (127.0.0.1) until you set connector-host in its local.ini. A "
            "server that was installed from other packages needs a port in the address: 8080 for "
            "http or 8443 for https."
        ),
    ),
    "tls_failed": ErrorSpec(
        502,
        _("A secure connection to the clinic's security server could not be made."),
        _ADMIN,
        _(
            "Upload the security server's current certificate. If the server's address uses a host "
            "name that the certificate does not list, fill in the “Server name” field with a name "
            "that the certificate does list."
        ),
    ),
    "timeout": ErrorSpec(
        504,
        _("Digiregistratuur did not answer in time."),
        _WAIT,
        _(
            "Check the firewalls. Then set the configuration's timeout to 40 seconds and run the "
            "connection check again. The longer timeout may reveal the cause, because a security "
            "server that cannot reach TEHIK takes 30 seconds to report its error."
        ),
    ),
    "connection_lost": ErrorSpec(
        502,
        _("The connection broke before the answer arrived."),
        _WAIT,
        _(
            "Check that the security server's address starts with the right protocol (http or "
            "https) for its port. Then check the client certificate, and any proxy in front of the "
            "security server."
        ),
    ),
    "bad_reply": ErrorSpec(
        502,
        _("The answer from the clinic's security server could not be read."),
        _ADMIN,
        _(
            "Check the security server's address. It must be the address that accepts X-Road "
            "requests from information systems, not the address of the server's admin interface."
        ),
    ),
    "gateway_error": ErrorSpec(
        502,
        _("A proxy answered in place of the clinic's security server."),
        _WAIT,
        _(
            "Check that the security server's address is correct, and that the proxy in front of "
            "the server is working."
        ),
    ),
    "reply_mismatch": ErrorSpec(
        502,
        _(
            "The clinic's system received an answer that was meant for another request, so "
            "digiregistratuur was not opened."
        ),
        _TEHIK,
        _(
            "Check whether a proxy is changing or caching the messages. If no proxy is at fault, "
            "report the error to TEHIK and include the message id."
        ),
    ),
    "no_login_url": ErrorSpec(
        502,
        _("Digiregistratuur answered, but sent no link to open."),
        _TEHIK,
        _("Report the error to TEHIK. Include the time of the attempt and its message id."),
    ),
    "untrusted_url": ErrorSpec(
        502,
        _(
            "The link from digiregistratuur was not opened, because it leads to a site that is not "
            "on the list of allowed portals."
        ),
        _ADMIN,
        _(
            "Open the list of X-Road configurations to see which site was blocked. Ask TEHIK "
            "whether that site is their portal. If it is, add the site's address to the “Portal "
            "origins” field of the configuration."
        ),
    ),
    "access_denied": ErrorSpec(
        502,
        _("The clinic has not been given access to digiregistratuur."),
        _TEHIK,
        _("Ask TEHIK to give your subsystem access to legacyLoginPais."),
    ),
    "unknown_service": ErrorSpec(
        502,
        _("X-Road could not find digiregistratuur's service."),
        _ADMIN,
        _("Check the service code and version in the X-Road configuration."),
    ),
    "unknown_member": ErrorSpec(
        502,
        _("X-Road does not recognise the identifier of the clinic or of digiregistratuur."),
        _ADMIN,
        _(
            "Check the X-Road instance, your subsystem's ID and the provider's ID. Also check "
            "that your subsystem is registered."
        ),
    ),
    "client_certificate_refused": ErrorSpec(
        502,
        _("The security server did not accept the certificate of the clinic's system."),
        _ADMIN,
        _(
            "In the X-Road configuration, use an https address and make a client certificate. Then "
            "add that certificate in the security server, on your subsystem's “Internal servers” "
            "page."
        ),
    ),
    "service_disabled": ErrorSpec(
        503,
        _("Digiregistratuur is temporarily switched off."),
        _WAIT,
        _(
            "Wait until TEHIK switches the service on again. The fault text may say when that "
            "will be."
        ),
    ),
    "provider_unreachable": ErrorSpec(
        502,
        _("The clinic's security server could not reach digiregistratuur."),
        _WAIT,
        _(
            "Check that the firewall lets the security server connect to TEHIK, and that the server"
            " receives OCSP (certificate status) responses. If you find no problem, contact TEHIK."
        ),
    ),
    "security_server_unwell": ErrorSpec(
        502,
        _("The clinic's security server is not working properly."),
        _ADMIN,
        _(
            "Ask the security server's administrator to check these parts of the server: the "
            "global configuration, the authentication and signing certificates, the message log, "
            "and timestamping."
        ),
    ),
    "security_server_too_old": ErrorSpec(
        502,
        _(
            "The software on the clinic's security server is too old to connect to "
            "digiregistratuur."
        ),
        _ADMIN,
        _("Upgrade the security server."),
    ),
    "provider_failed": ErrorSpec(
        502,
        _("Digiregistratuur reported an error."),
        _TEHIK,
        _(
            "The problem is on TEHIK's side. Send TEHIK the time of the attempt, its message id, "
            "and the fault code and text."
        ),
    ),
    "request_rejected": ErrorSpec(
        502,
        _("The request to open digiregistratuur was rejected."),
        _("Tell your clinic's administrator. The audit record says why."),
        _(
            "Copy the fault code and text from the audit record, and send them to the system's "
            "developer."
        ),
    ),
    "call_crashed": REFUSALS["internal_error"],
    "xroad_fault": ErrorSpec(
        502,
        _("X-Road reported an error."),
        _ADMIN,
        _(
            "Search the security server's proxy.log file for the fault id, or for the time of the "
            "error."
        ),
    ),
}

ERRORS = REFUSALS | FAILURES
# These are faults of the host or of this app. Their detail quotes no data, so it may be logged.
OWN_FAULTS = {"internal_error", "call_crashed", "audit_unavailable", "wrong_mapping"}
# After these errors the user must reload the clinic's page, or the button will fail again.
NEED_RELOAD = {code for code, spec in ERRORS.items() if spec.advice is _RELOAD}

NOT_SIGNED_IN = ErrorSpec(
    403,
    _("You are not signed in. Your session may have ended."),
    _("You can fix this: go back to the clinic's page, sign in again and press the button again."),
)


class RetryLater(UdrError):
    """A temporary refusal. `seconds` is sent to the browser in the `Retry-After` header."""

    def __init__(self, code: str, seconds: int) -> None:
        super().__init__(code)
        self.seconds = seconds


class NotSignedIn(UdrError):
    """The error raised when the user is not signed in. Its message asks them to sign in.

    It uses the code `not_permitted`, to stay compatible with earlier releases.
    """

    def __init__(self) -> None:
        super().__init__("not_permitted")


class Impersonated(UdrError):
    """The error raised when a user is signed in as someone else.

    The error's `detail` text contains both the real user's name and the impersonated account's
    name. The audit log stores that text, and has no separate field for the impersonated account.
    Use `account_in` to read the account's name back from the text.
    """

    _BETWEEN = " was signed in as "

    def __init__(self, real_user: str, account: str) -> None:
        super().__init__("impersonated", f"{real_user}{self._BETWEEN}{account}")

    @classmethod
    def account_in(cls, detail: str) -> str:
        return detail.partition(cls._BETWEEN)[2]
