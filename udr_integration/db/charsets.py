"""Fits text to the characters that a database can store, for databases that are not in UTF-8."""

import re
import unicodedata
from collections.abc import Sequence

from django.db import connections
from django.db.models import Model
from django.utils.functional import cached_property

from udr_integration import compat

# PostgreSQL spells its names in capitals, MariaDB in lower case.
_ALL_OF_UNICODE = {"UTF8", "SQL_ASCII", "utf8mb4", "utf16", "utf16le", "utf32"}
_BASIC_PLANE_ONLY = {"utf8", "utf8mb3", "ucs2"}
_BEYOND_THE_BASIC_PLANE = re.compile("[\U00010000-\U0010ffff]")
# Python's codec for each character set that Estonian text may be kept in. Any other character
# set is assumed to hold only ASCII.
_CODECS = {
    "LATIN1": "iso8859-1",
    "LATIN2": "iso8859-2",
    "LATIN4": "iso8859-4",
    "LATIN6": "iso8859-10",
    "LATIN7": "iso8859-13",
    "LATIN9": "iso8859-15",
    "WIN1250": "cp1250",
    "WIN1251": "cp1251",
    "WIN1252": "cp1252",
    "WIN1257": "cp1257",
    "latin1": "cp1252",
    "latin2": "iso8859-2",
    "latin7": "iso8859-13",
    "cp1250": "cp1250",
    "cp1251": "cp1251",
    "cp1257": "cp1257",
}
# The connection's character sets count too, because all text passes through them.
_MYSQL_CHARSETS = """
    SELECT character_set_name FROM information_schema.columns
    WHERE table_schema = DATABASE() AND table_name IN %s AND character_set_name IS NOT NULL
    UNION SELECT @@character_set_client UNION SELECT @@character_set_connection
"""


class Charsets:
    """Looks up the character sets that the tables of the given models use.

    The database is not queried until the character sets are needed.
    """

    def __init__(self, alias: str, models: Sequence[type[Model]]) -> None:
        self._connection = connections[alias]
        self._tables = tuple(model._meta.db_table for model in models)

    @property
    def incomplete(self) -> list[str]:
        """Return the names of the character sets in use that cannot store all of Unicode."""
        return sorted(self._names - _ALL_OF_UNICODE)

    def fit(self, text: str, max_length: int | None) -> str:
        """Return the text cut to `max_length`, with unsupported characters replaced."""
        if text.isascii():
            return text[:max_length]
        for name in self.incomplete:
            text = _replace_missing(text, name)
        if "SQL_ASCII" in self._names:  # SQL_ASCII counts a column's length in bytes.
            return text.encode()[:max_length].decode(errors="ignore")
        return text[:max_length]

    @cached_property
    def _names(self) -> set[str]:
        if self._connection.vendor == "postgresql":
            info = compat.driver_connection(self._connection).info
            return {info.parameter_status("server_encoding")}
        if self._connection.vendor == "mysql":
            with self._connection.cursor() as cursor:
                cursor.execute(_MYSQL_CHARSETS, [self._tables])
                return {name for (name,) in cursor.fetchall()}
        return set()


def _replace_missing(text: str, charset: str) -> str:
    if charset in _BASIC_PLANE_ONLY:
        return _BEYOND_THE_BASIC_PLANE.sub("\ufffd", text)
    codec = _CODECS.get(charset, "ascii")
    # Compose first, because these character sets have õ but no combining tilde.
    return unicodedata.normalize("NFC", text).encode(codec, "replace").decode(codec)
