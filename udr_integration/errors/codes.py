"""The table of error codes, which the error page, `Result` and the audit log's pages all use.

To add a code:

1. Add an `ErrorSpec` below: to `REFUSALS` if nothing was sent, or else to `FAILURES`. If the cause
   is a bug in the host or in this app, name it in `OWN_FAULTS` too.
2. Raise a `UdrError` with that code where it happens. For an X-Road fault, map the fault's code
   to it in `xroad/faults.py`.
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
            "Digiregistratuur opens only when you press a booking button. If you had to sign in "
            "just now, your earlier press was not sent."
        ),
        _RELOAD,
    ),
    "stale_page": ErrorSpec(
        403,
        _("The page was opened before you last signed in, or it belongs to another site."),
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
            "Turn off htmx, Turbo or Unpoly for the button's form. The app's own template "
            "button.html shows how."
        ),
    ),
    "impersonated": ErrorSpec(
        403,
        _("Digiregistratuur cannot be opened while you are signed in as someone else."),
        _("You can fix this: go back to your own account."),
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
    "invalid_staff": ErrorSpec(422, _("The staff member's details cannot be sent."), _ADMIN),
    "invalid_patient": ErrorSpec(422, _("The patient's details cannot be sent."), _CORRECT),
    "invalid_referral": ErrorSpec(422, _("The referral's details cannot be sent."), _CORRECT),
    "invalid_filter": ErrorSpec(
        422,
        _("The search filters cannot be sent."),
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
            "Leave only one X-Road configuration active, or ask the system's developer for an "
            "adapter that chooses between them."
        ),
    ),
    "invalid_configuration": ErrorSpec(
        503,
        _("The connection to digiregistratuur is set up wrongly."),
        _ADMIN,
        _("Open the X-Road configuration and correct the field that the error names."),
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
        _(
            "If this happens often although the connection check passes, increase the "
            "UDR_MAX_CALLS setting."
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
            "Ask the system's developer to correct the field mapping that the audit record names. "
            "A code or a name must be a single value, not a list or a related object."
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
            "Check the address and the firewall, and that the security server is running. A "
            "server installed from the Estonian packages listens only on 127.0.0.1 until "
            "connector-host is set in local.ini. Other installations use ports 8080 and 8443."
        ),
    ),
    "tls_failed": ErrorSpec(
        502,
        _("A secure connection to the clinic's security server could not be made."),
        _ADMIN,
        _(
            "Upload the security server's current certificate. If the address uses a name that is "
            "not in the certificate, enter one of the certificate's names in “Server name”."
        ),
    ),
    "timeout": ErrorSpec(
        504,
        _("Digiregistratuur did not answer in time."),
        _WAIT,
        _(
            "Check the firewalls. If your security server cannot reach TEHIK's server, it reports "
            "the reason only after 30 seconds. To see that reason, set the timeout to 40 seconds "
            "and run the connection check again."
        ),
    ),
    "connection_lost": ErrorSpec(
        502,
        _("The connection broke before the answer arrived."),
        _WAIT,
        _(
            "Check that http or https matches the port in the address. Then check the client "
            "certificate, and any proxy in front of the security server."
        ),
    ),
    "bad_reply": ErrorSpec(
        502,
        _("The answer from the clinic's security server could not be read."),
        _ADMIN,
        _(
            "Use the address at which the security server takes requests from information "
            "systems, not the address of its admin interface."
        ),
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
        _("Digiregistratuur answered, but sent no link to open."),
        _TEHIK,
        _("Give TEHIK the time and the message id."),
    ),
    "untrusted_url": ErrorSpec(
        502,
        _("The answer pointed to a site that is not a known portal, so it was not opened."),
        _ADMIN,
        _(
            "The list of X-Road configurations shows which site the answer pointed to. If TEHIK "
            "confirms that the site is its portal, add it to “Portal origins”."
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
        _("Check the service code and version."),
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
            "Use an https address, make a client certificate, and add that certificate under "
            "the subsystem's Internal servers in the security server."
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
            "Check the security server's outgoing firewall rules, and that it receives OCSP "
            "(certificate status) responses. If both are in order, ask TEHIK."
        ),
    ),
    "security_server_unwell": ErrorSpec(
        502,
        _("The clinic's security server is not working properly."),
        _ADMIN,
        _(
            "Ask the security server's administrator to check its global configuration, "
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
        _("The request to open digiregistratuur was rejected."),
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
    """A temporary refusal. `seconds` becomes the `Retry-After` header."""

    def __init__(self, code: str, seconds: int) -> None:
        super().__init__(code)
        self.seconds = seconds


class NotSignedIn(UdrError):
    """The refusal of an anonymous user, who is advised to sign in.

    The code is `not_permitted`, because earlier releases gave that code.
    """

    def __init__(self) -> None:
        super().__init__("not_permitted")


class Impersonated(UdrError):
    """The refusal of a user who is signed in as someone else.

    The audit log names the impersonated account only in this error's detail, so `account_in` reads
    the name back from the detail.
    """

    _BETWEEN = " was signed in as "

    def __init__(self, real_user: str, account: str) -> None:
        super().__init__("impersonated", f"{real_user}{self._BETWEEN}{account}")

    @classmethod
    def account_in(cls, detail: str) -> str:
        return detail.partition(cls._BETWEEN)[2]
