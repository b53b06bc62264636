"""What is reported when the log or a file is not as it should be."""

from django.utils.translation import gettext as _


class AuditProblem(Exception):
    """Its text is a whole sentence for the person who asked."""


class DamagedLog(AuditProblem):
    """A stored value that no append would have written. The verifier names its record."""


def name_taken(file: object) -> AuditProblem:
    return AuditProblem(_("%(file)s already exists. Choose another name.") % {"file": file})
