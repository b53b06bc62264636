"""Finding a patient by a name as staff type it, the same way on every database."""

import re
import unicodedata

_APOSTROPHES = re.compile("['’‘ʼ`´]")
_COMMAS_AND_DASHES = re.compile("[,‐–—-]")
_COUNTRY_BEFORE_A_CODE = re.compile(r"\b(pnoee-|ee)\s*(?=\d)")


def folded(text: str) -> str:
    """In lower case, without accents or apostrophes: `O'Connež` becomes `oconnez`."""
    decomposed = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text).casefold())
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def words_of(query: str) -> list[str]:
    text = _COUNTRY_BEFORE_A_CODE.sub("", folded(query))
    return _COMMAS_AND_DASHES.sub(" ", text).split()
