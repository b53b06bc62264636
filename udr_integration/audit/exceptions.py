"""What is reported when the log or a file is not as it should be."""

from django.utils.translation import gettext as _


class AuditProblem(Exception):
    """Its text is a whole sentence for the person who asked."""


class BadRecord(AuditProblem):
    """`why` is in English, so that an event can keep it for readers of any language."""

    def __init__(self, seq: int, why: str) -> None:
        super().__init__(_("Record %(seq)s: %(why)s.") % {"seq": seq, "why": _(why)})
        self.seq, self.why = seq, why


class OtherCheckpoint(BadRecord):
    """The chain holds together, but it is not the one that the checkpoint vouches for."""


class ArchivedCheckpoint(BadRecord):
    """Not a fault of the log, but not a pass either."""


def name_taken(file: object) -> AuditProblem:
    return AuditProblem(_("%(file)s already exists. Choose another name.") % {"file": file})
