"""A database without full UTF-8 stores the characters that it can, and the log still verifies."""

import pytest

from tests.support.databases import empty_database

NAME = "Jõeorg-Šuslik’Ж🙂"


def encoded(name):
    return f"ENCODING '{name}' LOCALE 'C' TEMPLATE template0"


@pytest.mark.parametrize(
    ("kind", "options", "stored", "is_warned"),
    [
        ("postgresql", encoded("UTF8"), NAME, False),
        ("postgresql", encoded("SQL_ASCII"), NAME, False),
        ("postgresql", encoded("WIN1257"), "Jõeorg-Šuslik’??", True),
        ("postgresql", encoded("LATIN9"), "Jõeorg-Šuslik???", True),
        ("mariadb", "CHARACTER SET utf8mb4", NAME, False),
        ("mariadb", "CHARACTER SET utf8mb3", "Jõeorg-Šuslik’Ж\ufffd", True),
        ("mariadb", "CHARACTER SET latin1", "Jõeorg-Šuslik’??", True),
    ],
)
def test_a_name_is_stored_as_well_as_it_can_be(host, tmp_path, kind, options, stored, is_warned):
    host.add("settings.py", f"UDR_STAFF_FIELDS |= {{'last_name': lambda user: {NAME!r}}}")
    host.add("settings.py", "UDR_RATE_LIMIT = 2")
    with empty_database(kind, tmp_path, options) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.run("character_sets.stored_name", NAME, stored, is_warned)
