"""What an auditor means by a search term."""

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

# The choices of "Search in", and the column that each one searches.
_COLUMNS = {
    "patient": "patient_code",
    "staff": "staff_code",
    "name": "staff_name",
    "username": "username_key",
    "referral": "referral_key",
    "message": "message_id",
}
_PUNCTUATION_AROUND = re.compile(r"^[\W_]+|[\W_]+$")
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]0{1,2}$")  # A spreadsheet's 60001019906.0
_ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+?\d+")  # A spreadsheet's 6,0001E+10
_CODE_AMONG_WORDS = re.compile(r"(?<![\w.,-])[0-9]{11}(?![\w-])")
_IN_BRACKETS = re.compile(r"\(([^()]+)\)$")  # The list shows "Name (username)".
_WORD = re.compile(r"[^\W_]+")


def matching(term: str, field: str) -> Q:
    """The attempts that hold the term in that field, or in any if `field` is empty."""
    columns = [_COLUMNS[field]] if field else list(_COLUMNS.values())
    condition = Q(pk__in=[])
    for column in columns:
        # Only the columns that hold the term, usually one: an OR of all could use no index order.
        values = _values_in_log(column, trimmed(term))
        if values:
            condition |= Q(**{f"{column}__in": values})
    return condition


def code_in(term: str) -> str:
    """The person's code that the term would be, valid or not."""
    among_words = _CODE_AMONG_WORDS.findall(term)
    code = among_words[0] if len(among_words) == 1 else _bare(trimmed(term))
    return stored_text(codes.compact(code))


def looks_like_a_code(term: str) -> bool:
    """Digits, with at most two slips among nine or more of them."""
    code = code_in(term)
    if code.isdigit() or _ROUNDED_NUMBER.fullmatch(code):
        return True
    digits = [character for character in code if character.isdigit()]
    return len(digits) >= 9 and len(code) - len(digits) <= 2


def require_valid_code(term: str, field: str = "patient") -> None:
    """For a code that the log does not hold. Mistyped, it would seem never to have been used."""
    code = code_in(term)
    if _ROUNDED_NUMBER.fullmatch(code):
        raise InvalidValue("patient.code", CodeReason.ROUNDED)
    if field == "staff":
        codes.staff_code(code, "patient.code")
    else:
        codes.personal_code(code, "patient.code")


def names_with(term: str) -> list[str]:
    """The staff names in the log that have each of the term's words."""
    wanted = words(term)
    if not wanted:
        return []
    return [name for name in store.distinct(LoginRequest, "staff_name") if wanted <= words(name)]


def words(text: str) -> set[str]:
    """In lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text)
    plain = "".join(each for each in decomposed if not unicodedata.combining(each))
    return set(_WORD.findall(plain.casefold()))


def _values_in_log(column: str, term: str) -> list[str]:
    if column == "staff_name":
        has_digits = any(character.isdigit() for character in term)
        return [] if has_digits else names_with(term)
    values = {_as_stored(column, spelling) for spelling in _spellings(term)} - {""}
    attempts = store.rows(LoginRequest)
    return [value for value in sorted(values) if attempts.filter(**{column: value}).exists()]


def _spellings(term: str) -> set[str]:
    """What may be meant by a term that was copied out of a sentence, a spreadsheet or the list."""
    return {term, _bare(term), *_CODE_AMONG_WORDS.findall(term), *_IN_BRACKETS.findall(term)}


def _bare(term: str) -> str:
    return _PUNCTUATION_AROUND.sub("", _ZERO_DECIMALS.sub("", term))


def _as_stored(column: str, spelling: str) -> str:
    if column in {"patient_code", "staff_code"}:
        return stored_text(codes.compact(spelling))
    return stored_text(search_key(spelling))
