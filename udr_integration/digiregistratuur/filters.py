"""The filters that a search opens with."""

import re
import unicodedata
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from ..xroad.exceptions import InvalidValue
from ..xroad.values import set_fields, trimmed
from . import codes
from .exceptions import CodeReason

_STEMS = (
    *("Harju", "Hiiu", "Ida-Viru", "Jõgeva", "Järva", "Lääne", "Lääne-Viru", "Põlva"),
    *("Pärnu", "Rapla", "Saare", "Tartu", "Valga", "Viljandi", "Võru"),
)
COUNTIES = (*(f"{stem} maakond" for stem in _STEMS), "Kõik maakonnad")


def _stem(county: str) -> str:
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFC", county).casefold())
    return re.sub("(maakond|maakonnad|maa)$", "", letters)


_BY_STEM = {_stem(county): county for county in COUNTIES}


@dataclass(frozen=True)
class Filters:
    service_code: str = ""
    county: str = ""
    provider_code: str = ""

    def __post_init__(self) -> None:
        service, county, provider = map(trimmed, self.by_name().values())
        set_fields(
            self,
            service_code=service and codes.service_code(service, "filter.service_code"),
            county=county and _county(county),
            provider_code=provider and codes.registry_code(provider, "filter.provider_code"),
        )

    def __bool__(self) -> bool:
        return bool(self.service_code or self.county or self.provider_code)

    def by_name(self) -> dict[str, str]:
        return dict(
            service_code=self.service_code, county=self.county, provider_code=self.provider_code
        )

    def appended_to(self, url: str) -> str:
        """The URL's own query stays byte for byte, and a space is `%20`, never `+`."""
        if not self:
            return url
        names = ("serviceCode", "county", "providerCode")
        given = [pair for pair in zip(names, self.by_name().values(), strict=True) if pair[1]]
        base, mark, fragment = url.partition("#")
        joint = "?" if "?" not in base else "" if base.endswith(("?", "&")) else "&"
        return base + joint + urlencode(given, quote_via=quote) + mark + fragment


def _county(typed: str) -> str:
    if county := _BY_STEM.get(_stem(typed)):
        return county
    raise InvalidValue("filter.county", CodeReason.NOT_A_COUNTY)
