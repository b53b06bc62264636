"""What the audit commands report when the log or a file is not as it should be."""

from django.utils.translation import gettext as _


class AuditProblem(Exception):
    """Its text is a whole sentence for the person who ran the command."""


def bad_record(seq: int, why: str) -> AuditProblem:
    return AuditProblem(_("Record %(seq)s: %(why)s.") % {"seq": seq, "why": why})


def name_taken(file: object) -> AuditProblem:
    return AuditProblem(_("%(file)s already exists. Choose another name.") % {"file": file})
