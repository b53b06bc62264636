"""Why a service list cannot be loaded."""

from django.utils.translation import gettext as _


class ListError(Exception):
    def __init__(self, line: int | None, cause: str) -> None:
        placed = _("Line %(line)s: %(cause)s") % {"line": line, "cause": cause}
        super().__init__(placed if line else cause)
