"""Checks the search filters (service, county and provider) and adds them to a login URL."""

import re
import unicodedata
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from udr_integration.xroad.exceptions import InvalidValue
from udr_integration.xroad.values import set_fields, trimmed

from . import codes
from .codes import CodeReason

COUNTIES = (
    "Harju maakond",
    "Hiiu maakond",
    "Ida-Viru maakond",
    "Jõgeva maakond",
    "Järva maakond",
    "Lääne maakond",
    "Lääne-Viru maakond",
    "Põlva maakond",
    "Pärnu maakond",
    "Rapla maakond",
    "Saare maakond",
    "Tartu maakond",
    "Valga maakond",
    "Viljandi maakond",
    "Võru maakond",
    "Kõik maakonnad",
)


def _stem(county: str) -> str:
    """Return the stem of a county's name, such as `harju` for `Harju maakond` and `Harjumaa`."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFC", county).casefold())
    return re.sub("(maakond|maakonnad|maa)$", "", letters)


_BY_STEM = {_stem(county): county for county in COUNTIES}


@dataclass(frozen=True)
class Filters:
    service_code: str = ""
    county: str = ""
    provider_code: str = ""

    def __post_init__(self) -> None:
        service_code = trimmed(self.service_code)
        if service_code:
            service_code = codes.service_code(service_code, "filter.service_code")
        county = trimmed(self.county)
        if county:
            county = _county(county)
        provider_code = trimmed(self.provider_code)
        if provider_code:
            provider_code = codes.registry_code(provider_code, "filter.provider_code")
        set_fields(self, service_code=service_code, county=county, provider_code=provider_code)

    def __bool__(self) -> bool:
        return bool(self.service_code or self.county or self.provider_code)

    def by_name(self) -> dict[str, str]:
        return dict(
            service_code=self.service_code, county=self.county, provider_code=self.provider_code
        )

    def appended_to(self, url: str) -> str:
        """Return the URL with the filters added to its query.

        The existing query is not changed. A space is written as `%20`, as the portal expects.
        """
        if not self:
            return url
        parameters = {
            "serviceCode": self.service_code,
            "county": self.county,
            "providerCode": self.provider_code,
        }
        given = {name: value for name, value in parameters.items() if value}
        base, hash_sign, fragment = url.partition("#")
        if "?" not in base:
            base += "?"
        elif not base.endswith(("?", "&")):
            base += "&"
        return base + urlencode(given, quote_via=quote) + hash_sign + fragment


def _county(typed: str) -> str:
    stem = _stem(typed)
    if stem not in _BY_STEM:
        raise InvalidValue("filter.county", CodeReason.NOT_A_COUNTY)
    return _BY_STEM[stem]
