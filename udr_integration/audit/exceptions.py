"""The exceptions for problems with the audit log or with one of its files."""

from django.utils.translation import gettext as _


class AuditProblem(Exception):
    """A problem whose text is a complete message for the user."""


class DamagedLog(AuditProblem):
    """A stored value cannot be read. A verification will say which record holds it."""


def name_taken(file: object) -> AuditProblem:
    return AuditProblem(_("%(file)s already exists. Choose another name.") % {"file": file})
