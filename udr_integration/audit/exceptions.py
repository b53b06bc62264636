"""The exceptions for problems with the audit log or with one of its files."""

from django.utils.translation import gettext as _


class AuditProblem(Exception):
    """An error about the audit log, with a message that can be shown to the user as it is."""


class DamagedLog(AuditProblem):
    """Raised when a value in the log cannot be read. Verifying the log finds the damaged record."""


def name_taken(file: object) -> AuditProblem:
    return AuditProblem(_("%(file)s already exists. Choose another name.") % {"file": file})
