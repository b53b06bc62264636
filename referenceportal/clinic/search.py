"""Match text for the patient search in a way that gives the same results on every database."""

import re
import unicodedata

from anyascii import anyascii

_APOSTROPHES = re.compile("['`]")
_COMMAS_AND_DASHES = re.compile("[,-]")
_COUNTRY_BEFORE_A_CODE = re.compile(r"\b(pnoee-|ee)\s*(?=\d)")


def folded(text: str) -> str:
    """Return the text in lower-case ASCII without apostrophes: `O'Connež` becomes `oconnez`."""
    # Normalising first gives a letter the same result whether or not its accent is separate.
    transliterated = anyascii(unicodedata.normalize("NFC", text))
    return _APOSTROPHES.sub("", transliterated).lower()


def words_of(query: str) -> list[str]:
    """Split a search into lower-case ASCII words, and drop the `EE` prefix of a personal code."""
    text = _COUNTRY_BEFORE_A_CODE.sub("", folded(query))
    return _COMMAS_AND_DASHES.sub(" ", text).split()


def starts_words(query: str, text: str) -> bool:
    """Return whether every word of `query` is the beginning of some word in `text`.

    For example, "mar ta" matches "Mari Tamm". An empty query matches nothing.
    """
    typed, words = words_of(query), words_of(text)
    return bool(typed) and all(any(word.startswith(each) for word in words) for each in typed)
