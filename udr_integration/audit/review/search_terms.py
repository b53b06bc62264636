"""What an auditor means by a search term."""

import re
import unicodedata

from django.db.models import Q

from ...digiregistratuur import codes
from ...digiregistratuur.exceptions import CodeReason
from ...xroad import InvalidValue
from ...xroad.values import trimmed
from ..chain import store
from ..chain.drafts import stored_text
from ..models import LoginRequest, search_key

# What comes along when a term is copied out of a sentence or a spreadsheet.
_AROUND = re.compile(r"^[\W_]+|(?<=\d)[.,]0{1,2}$|[\W_]+$")
_CODE_IN_TEXT = re.compile(r"(?<![\w.,-])[0-9]{11}(?![\w-])")
_IN_BRACKETS = re.compile(r"\(([^()]+)\)$")  # As the list shows a username.
_EXPONENT = re.compile(r"\d([.,]\d+)?E\+?\d+")


def code_in(term: str) -> str:
    """The person's code that the term would be, valid or not."""
    among_words = _CODE_IN_TEXT.findall(term)
    return stored_text(
        codes.compact(among_words[0] if len(among_words) == 1 else _AROUND.sub("", trimmed(term)))
    )


def matching(term: str, field: str) -> Q:
    """`field` is a key of `searches`, or empty for all of them."""
    typed = trimmed(term)
    spellings = {
        typed,
        _AROUND.sub("", typed),
        *_CODE_IN_TEXT.findall(typed),
        *_IN_BRACKETS.findall(typed),
    }
    searches = {
        "patient": ("patient_code", lambda: map(codes.compact, spellings)),
        "staff": ("staff_code", lambda: map(codes.compact, spellings)),
        "name": ("staff_name", lambda: _names_with(typed)),
        "username": ("username_key", lambda: map(search_key, spellings)),
        "referral": ("referral_key", lambda: map(search_key, spellings)),
        "message": ("message_id", lambda: map(str.lower, spellings)),
    }
    attempts, found = LoginRequest.objects.using(store.alias()).values("seq"), Q(pk__in=[])
    # Only the columns that hold the term, usually one: an OR of all could use no index order.
    for column, values in [searches[field]] if field else searches.values():
        condition = Q(
            **{f"{column}__in": (wanted := sorted(set(map(stored_text, values())) - {""}))}
        )
        if wanted and (
            column == "staff_name" or any(attempts.filter(**{column: v})[:1] for v in wanted)
        ):
            found |= condition
    return found


def looks_like_a_code(term: str) -> bool:
    """Digits with at most a slip among them."""
    code = code_in(term)
    digits = sum(map(str.isdigit, code))
    return code.isdigit() or bool(_EXPONENT.fullmatch(code)) or digits >= max(9, len(code) - 2)


def require_valid_code(term: str, field: str = "patient") -> None:
    """For a code that the log does not hold. Mistyped, it would seem never to have been used."""
    if _EXPONENT.fullmatch(code := code_in(term)):
        raise InvalidValue("patient.code", CodeReason.ROUNDED)
    (codes.staff_code if field == "staff" else codes.personal_code)(code, "patient.code")


def _names_with(term: str) -> list[str]:
    """The names in the log that have each of the term's words."""
    if not (words := _words(term)) or any(map(str.isdigit, term)):
        return []
    return [name for name in store.distinct("staff_name") if words <= _words(name)]


def _words(text: str) -> set[str]:
    letters = (
        each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each)
    )
    return set(re.findall(r"[^\W_]+", "".join(letters).casefold()))
