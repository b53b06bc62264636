"""Interprets the text that an auditor types into "Search for"."""

import re
import unicodedata

from django.db.models import Q

from udr_integration.audit.chain import store
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.models import LoginRequest, search_key
from udr_integration.digiregistratuur import codes
from udr_integration.digiregistratuur.codes import CodeReason
from udr_integration.xroad import InvalidValue
from udr_integration.xroad.values import trimmed

from . import exact_text

# Each choice of "Search in" searches one column.
_COLUMNS = {
    "patient": "patient_code",
    "staff": "staff_code",
    "name": "staff_name",
    "username": "username_key",
    "referral": "referral_key",
    "message": "message_id",
}
_PUNCTUATION_AROUND = re.compile(r"^[\W_]+|[\W_]+$")
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]0{1,2}$")  # A spreadsheet writes 60001019906.0.
_ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+?\d+")  # A spreadsheet writes 6,0001E+10.
_CODE_AMONG_WORDS = re.compile(r"(?<![\w.,-])[0-9]{11}(?![\w-])")
_IN_BRACKETS = re.compile(r"\(([^()]+)\)$")  # The list shows "Name (username)".
_WORD = re.compile(r"[^\W_]+")


def matching(term: str, field: str) -> Q:
    """Return a condition that matches the attempts that have the search term in `field`.

    If `field` is empty, all the search fields are searched.
    """
    columns = [_COLUMNS[field]] if field else list(_COLUMNS.values())
    condition = Q(pk__in=[])
    for column in columns:
        # Usually only one column holds the term. Leaving out the others lets the database read
        # that column's index in the list's order, which it cannot do for an OR of all columns.
        if column == "staff_name":
            has_digits = any(character.isdigit() for character in term)
            if not has_digits and (names := names_with(term)):
                condition |= Q(staff_name__in=names)
        elif values := _values_in_log(column, term):
            condition |= exact_text.one_of(column, values)
    return condition


def holds(attempt: LoginRequest, term: str, field: str) -> bool:
    """Return whether the attempt has the search term in `field`.

    This works for every search field except "name".
    """
    column = _COLUMNS[field]
    return getattr(attempt, column) in _possible_values(column, term)


def code_in(term: str) -> str:
    """Return the personal or staff code in the term, without checking that it is valid."""
    among_words = _CODE_AMONG_WORDS.findall(term)
    code = among_words[0] if len(among_words) == 1 else _bare(trimmed(term))
    return stored_text(codes.compact(code))


def looks_like_a_code(term: str) -> bool:
    """Return whether the search term was probably meant as a personal code.

    This is true for any number, and for a term with at least nine digits and at most two other
    characters.
    """
    code = code_in(term)
    if code.isdigit() or _ROUNDED_NUMBER.fullmatch(code):
        return True
    digits = [character for character in code if character.isdigit()]
    return len(digits) >= 9 and len(code) - len(digits) <= 2


def require_valid_code(term: str, field: str = "patient") -> None:
    """Raise `InvalidValue` if the term is not a valid personal or staff code.

    Call this when a search for a code finds nothing. The auditor then learns of a typing mistake,
    and does not conclude that the log has no attempts for that person.
    """
    code = code_in(term)
    if _ROUNDED_NUMBER.fullmatch(code):
        raise InvalidValue("patient.code", CodeReason.ROUNDED)
    if field == "staff":
        codes.staff_code(code, "patient.code")
    else:
        codes.personal_code(code, "patient.code")


def names_with(term: str) -> list[str]:
    """Return the staff names in the log that contain every word of the term."""
    wanted = words(term)
    if not wanted:
        return []
    return [name for name in store.distinct(LoginRequest, "staff_name") if wanted <= words(name)]


def words(text: str) -> set[str]:
    """Return the text's words, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text)
    plain = "".join(each for each in decomposed if not unicodedata.combining(each))
    return set(_WORD.findall(plain.casefold()))


def _values_in_log(column: str, term: str) -> list[str]:
    attempts = store.rows(LoginRequest)
    values = sorted(_possible_values(column, term))
    return [value for value in values if attempts.filter(**{column: value}).exists()]


def _possible_values(column: str, term: str) -> set[str]:
    return {_as_stored(column, spelling) for spelling in _spellings(trimmed(term))} - {""}


def _spellings(term: str) -> set[str]:
    """Return the search term, together with cleaned-up versions of the term.

    A pasted term often contains extra text. The cleaned-up versions leave out the words or
    punctuation around a code, and the ".0" that a spreadsheet adds to a number. For "Name
    (username)", one version is the username alone.
    """
    return {term, _bare(term), *_CODE_AMONG_WORDS.findall(term), *_IN_BRACKETS.findall(term)}


def _bare(term: str) -> str:
    return _PUNCTUATION_AROUND.sub("", _ZERO_DECIMALS.sub("", term))


def _as_stored(column: str, spelling: str) -> str:
    if column in {"patient_code", "staff_code"}:
        return stored_text(codes.compact(spelling))
    return stored_text(search_key(spelling))
