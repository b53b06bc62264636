"""The errors that stop the import of a service list."""

from django.utils.translation import gettext as _

_CODE_SYSTEM_URL = "https://fhir.ee/CodeSystem/ambulatoorsed-vastuvotud"


class ListError(Exception):
    """A service list cannot be imported. The message is written for the admin to read."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        if line is not None:
            cause = _("Line %(line)s: %(cause)s") % {"line": line, "cause": cause}
        super().__init__(cause)


class WrongFile(ListError):
    """The file is not a service list. The error message tells the user which file to download."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        text = _(
            "%(cause)s Download the CodeSystem “Ambulatoorsed vastuvõtud” from "
            "akk.tehik.ee/classifier, as JSON, CSV or XLSX. Its identifier there is %(url)s."
        )
        super().__init__(text % {"cause": cause, "url": _CODE_SYSTEM_URL}, line)
