"""The messages that say which value cannot be used, and why."""

from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from udr_integration.digiregistratuur.codes import CodeReason
from udr_integration.xroad.exceptions import InvalidValue, Reason, UdrError

from .codes import ERRORS

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_CANNOT_BE_SENT = {
    "staff.code": _("Your personal code or healthcare worker's code is missing or invalid."),
    "staff.first_name": _("Your first name is missing or invalid in the clinic's system."),
    "staff.last_name": _("Your last name is missing or invalid in the clinic's system."),
    "patient.code": _("The patient's personal code is missing or invalid."),
    "patient.first_name": _("The patient's first name is missing or invalid."),
    "patient.last_name": _("The patient's last name is missing or invalid."),
    "referral.code": _("The referral's number is missing or invalid."),
    "referral.oid": _("The referral's OID is missing or invalid."),
    "filter.service_code": _("The service code in the search is invalid."),
    "filter.county": _("The county in the search is invalid."),
    "filter.provider_code": _("The provider's registry code in the search is invalid."),
}

REASONS: dict[str, "StrOrPromise"] = {
    Reason.MISSING: _("The value is missing and must be filled in."),
    Reason.TOO_LONG: _("The value is too long."),
    Reason.FORBIDDEN_CHARACTER: _(
        "The value contains a hidden character that cannot be sent. Retype it."
    ),
    CodeReason.NOT_DIGITS: _("The code must contain only digits."),
    CodeReason.ROUNDED: _(
        "The code looks as if a spreadsheet program has rounded it. Enter the code with all 11 "
        "digits."
    ),
    CodeReason.NOT_11_DIGITS: _("An Estonian personal code has 11 digits."),
    CodeReason.NOT_8_DIGITS: _("A registry code has 8 digits."),
    CodeReason.WRONG_BIRTH_DATE: _("The birth date in the personal code is not a real date."),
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
        "Enter only one part of the X-Road identifier in this field, without spaces or slashes. "
        "You can use the letters A–Z, digits and these characters: ' ( ) + , - . = ? _"
    ),
    Reason.NOT_A_URL: _("Enter a full address without a password, such as https://xtee.example/."),
    Reason.NOT_A_HOST_NAME: _(
        "Enter only a host name or an IP address, without https:// or a port number."
    ),
    CodeReason.NOT_AN_ORIGIN: _(
        "Enter one address on each line, without a path, such as https://dr.test.digilugu.ee. "
        "Only a localhost address may use http."
    ),
    Reason.NOT_A_CERTIFICATE: _(
        "This is not a PEM certificate. A PEM certificate starts with a BEGIN CERTIFICATE line "
        "and ends with an END CERTIFICATE line."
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
        "The certificate's key or signature is too weak. Use a certificate with an RSA key of "
        "at least 2048 bits and a SHA-256 signature."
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
        "This is a client certificate, which belongs in the security server's admin interface. In "
        "this field, add the security server's own certificate."
    ),
    Reason.NO_CERTIFICATE_IN_FILE: _(
        "No certificate was found in this file. Upload certs.tar.gz, or a PEM or DER certificate."
    ),
    Reason.FILE_TOO_LARGE: _(
        "The file, or its unpacked content, is over 1 MB. A certificate is far smaller, so "
        "check that you chose the right file."
    ),
    Reason.NOT_A_SUBSYSTEM: _(
        "A subsystem's ID has four parts, as in ee-dev:COM:12345678:my-system."
    ),
    Reason.IS_A_MEMBER: _(
        "This ID names an X-Road member (an organisation) but no subsystem. Enter the ID of "
        "one of that member's subsystems."
    ),
    Reason.UNREADABLE_FILE: _(
        "The file cannot be read. Enter the file's full path on the application server, and "
        "make sure that the account that runs the application has permission to read the file."
    ),
    Reason.PRIVATE_KEY: _("Never paste a private key. Only a certificate goes into this form."),
    Reason.NEEDS_HTTPS: _(
        "Certificates work only with an https address. Use an https address, or empty the "
        "fields “Server certificate”, “Server name”, “Client certificate file” and “Client key "
        "file”."
    ),
    Reason.OUT_OF_RANGE: _("Enter a number of seconds from 1 to 120."),
    CodeReason.TEST_ONLY: _(
        "The “Check codes” option cannot be turned off when the X-Road instance is EE (production)."
    ),
    CodeReason.SEARCH_ONLY: _("Search filters cannot be used when you book with a referral."),
}


def explain(error: UdrError) -> str:
    """Return the message that tells staff what happened. It never quotes the server's reply."""
    if isinstance(error, InvalidValue) and error.field in _CANNOT_BE_SENT:
        why = REASONS.get(str(error.reason), "")  # A host's mapping may have a reason of its own.
        return f"{_CANNOT_BE_SENT[error.field]} {why}".strip()
    return str(ERRORS[error.code].sentence)
