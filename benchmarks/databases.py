"""Creates temporary databases and connects this process to them."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import environ
import psycopg
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connections
from django.db.utils import ConnectionHandler


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        settings = {"default": environ.Env.db_url_config(url) | {"CONN_MAX_AGE": None}}
        self.connection = ConnectionHandler(settings)["default"]

    def use(self) -> None:
        connections["default"] = self.connection


@contextmanager
def sqlite() -> Iterator[Database]:
    """Use a temporary SQLite file, with disk sync turned off."""
    with tempfile.TemporaryDirectory() as folder, _migrated(f"sqlite:///{folder}/db") as database:
        database.connection.cursor().execute("PRAGMA synchronous = OFF")
        yield database


@contextmanager
def postgresql() -> Iterator[Database]:
    server, name = os.environ["TEST_POSTGRESQL_URL"], f"udr_bench_{secrets.token_hex(4)}"
    with psycopg.connect(server, autocommit=True) as owner:
        owner.execute(f"CREATE DATABASE {name}")
        try:
            with _migrated(urlsplit(server)._replace(path=f"/{name}").geturl()) as database:
                yield database
        finally:
            owner.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def _migrated(url: str) -> Iterator[Database]:
    database = Database(url)
    database.use()
    ContentType.objects.clear_cache()
    call_command("migrate", verbosity=0)
    try:
        yield database
    finally:
        database.connection.close()
