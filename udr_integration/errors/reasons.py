"""The messages that say which value cannot be used, and why."""

from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from udr_integration.digiregistratuur.codes import CodeReason
from udr_integration.xroad.exceptions import InvalidValue, Reason, UdrError

from .codes import ERRORS

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_CANNOT_BE_SENT = {
    "staff.code": _("Your personal or worker code cannot be sent."),
    "staff.first_name": _("Your first name cannot be sent."),
    "staff.last_name": _("Your last name cannot be sent."),
    "patient.code": _("The patient's personal code cannot be sent."),
    "patient.first_name": _("The patient's first name cannot be sent."),
    "patient.last_name": _("The patient's last name cannot be sent."),
    "referral.code": _("The referral's number cannot be sent."),
    "referral.oid": _("The referral's OID cannot be sent."),
    "filter.service_code": _("The service code cannot be sent."),
    "filter.county": _("The county cannot be sent."),
    "filter.provider_code": _("The provider's registry code cannot be sent."),
}

REASONS: dict[str, "StrOrPromise"] = {
    Reason.MISSING: _("The value is missing and must be filled in."),
    Reason.TOO_LONG: _("The value is too long."),
    Reason.FORBIDDEN_CHARACTER: _(
        "The value contains a hidden character that cannot be sent. Retype it."
    ),
    CodeReason.NOT_DIGITS: _("The code must contain only digits."),
    CodeReason.ROUNDED: _("A spreadsheet has rounded the code. Enter the code with all 11 digits."),
    CodeReason.NOT_11_DIGITS: _("An Estonian personal code has 11 digits."),
    CodeReason.NOT_8_DIGITS: _("A registry code has 8 digits."),
    CodeReason.WRONG_BIRTH_DATE: _("The birth date in the code does not exist."),
    CodeReason.WRONG_CHECK_DIGIT: _("The check digit is wrong. Look for a typing error."),
    CodeReason.NOT_A_STAFF_CODE: _(
        "The code must be a personal code, or a healthcare worker's code such as D01234."
    ),
    CodeReason.NOT_A_SERVICE_CODE: _(
        "A service code has 2 to 5 letters and then 2 to 5 digits, such as AKA001."
    ),
    CodeReason.NOT_A_COUNTY: _("Enter an Estonian county, such as Harju maakond."),
    CodeReason.NOT_AN_OID: _("An OID consists of numbers joined by dots, such as 1.3.6.1."),
    Reason.NOT_AN_IDENTIFIER: _(
        "Enter one part of the identifier, without spaces or slashes: "
        "letters A–Z, digits and '()+,-.=?_ only."
    ),
    Reason.NOT_A_URL: _("Enter a full address without a password, such as https://xtee.example/."),
    Reason.NOT_A_HOST_NAME: _(
        "Enter a host name or an IP address alone, without https:// or port."
    ),
    CodeReason.NOT_AN_ORIGIN: _(
        "Enter one address on each line, without a path, such as https://dr.test.digilugu.ee. "
        "Only a localhost address may use http."
    ),
    Reason.NOT_A_CERTIFICATE: _(
        "This is not a PEM certificate. It must run from the BEGIN CERTIFICATE line "
        "to the END CERTIFICATE line."
    ),
    Reason.NOT_ITS_KEY: _(
        "Use the private key that belongs to this client certificate, in PEM format and "
        "without a password."
    ),
    Reason.IS_DER: _(
        "This file is in DER format. Convert it to PEM, or make a client certificate on the "
        "configuration's page instead."
    ),
    Reason.IS_PKCS12: _(
        "This file is in PKCS#12 format (.p12 or .pfx). Convert it to PEM without a password, "
        "or make a client certificate on the configuration's page instead."
    ),
    Reason.IS_UTF16: _("This file is saved as UTF-16. Save it as plain text or UTF-8."),
    Reason.HAS_PASSWORD: _("The key has a password. Use a copy of the key that has no password."),
    Reason.WRONG_ORDER: _(
        "The certificates in this file are in the wrong order. Put the client certificate first."
    ),
    Reason.TOO_WEAK: _(
        "The key or signature is too weak. Use RSA of at least 2048 bits, and SHA-256."
    ),
    Reason.KEY_LOST: _(
        "The certificate's key cannot be decrypted with this system's SECRET_KEY. Make a new "
        "client certificate, or ask the system's developer to add the old SECRET_KEY to "
        "SECRET_KEY_FALLBACKS."
    ),
    Reason.NO_TEMPORARY_FOLDER: _(
        "The certificate's key cannot be loaded, because the application has no temporary "
        "folder that it can write to. Ask whoever runs the application to set TMPDIR to such "
        "a folder."
    ),
    Reason.HOLDS_A_KEY: _(
        "This file contains a private key, or is a PKCS#12 key store. Upload only the "
        "server's certificate."
    ),
    Reason.IS_A_CLIENTS: _(
        "This is a client certificate, which belongs in the security server. This field needs "
        "the security server's own certificate."
    ),
    Reason.NO_CERTIFICATE_IN_FILE: _(
        "No certificate was found in this file. Upload certs.tar.gz, or a PEM or DER certificate."
    ),
    Reason.FILE_TOO_LARGE: _(
        "The file is over 1 MB, or unpacks to more than that. A certificate is far smaller, "
        "so check that you chose the right file."
    ),
    Reason.NOT_A_SUBSYSTEM: _(
        "A subsystem's ID has four parts, as in ee-dev:COM:12345678:my-system."
    ),
    Reason.IS_A_MEMBER: _(
        "This is a member's ID, without a subsystem. Use the ID of a subsystem under that member."
    ),
    Reason.UNREADABLE_FILE: _(
        "The file cannot be read. Give its full path on the application server, "
        "and let the application's user read it."
    ),
    Reason.PRIVATE_KEY: _("Never paste a private key. Only a certificate goes into this form."),
    Reason.NEEDS_HTTPS: _(
        "Use an https address, or empty the fields “Server certificate”, “Server name”, "
        "“Client certificate file” and “Client key file”."
    ),
    Reason.OUT_OF_RANGE: _("Enter 1 to 120 seconds."),
    CodeReason.TEST_ONLY: _("“Check codes” cannot be turned off on the production instance EE."),
    CodeReason.SEARCH_ONLY: _("Filters can be used only in a search, not with a referral."),
}


def explain(error: UdrError) -> str:
    """Return the message that tells staff what happened. It never quotes the server's reply."""
    if isinstance(error, InvalidValue) and error.field in _CANNOT_BE_SENT:
        why = REASONS.get(str(error.reason), "")  # A host's mapping may have a reason of its own.
        return f"{_CANNOT_BE_SENT[error.field]} {why}".strip()
    return str(ERRORS[error.code].sentence)
