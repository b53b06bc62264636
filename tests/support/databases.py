"""Creates empty databases of each kind, and runs the portal's commands on them."""

import os
import uuid
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest

from . import ROOT
from .processes import Child, run_python

SERVERS = {"postgresql": "TEST_POSTGRESQL_URL", "mariadb": "TEST_MARIADB_URL"}
KINDS = ("sqlite", *SERVERS)


class Database:
    def __init__(self, url, **environment):
        self.url = url
        self.environment = {
            **os.environ,
            "DEBUG": "1",
            "DATABASE_URL": url,
            "DJANGO_SETTINGS_MODULE": "tests.support.process_settings",
            **environment,
        }

    def start(self, *arguments):
        return Child(*arguments, cwd=ROOT, env=self.environment)

    def run(self, *arguments, status=0):
        return run_python(*arguments, status=status, cwd=ROOT, env=self.environment)

    def manage(self, *arguments, status=0):
        return self.run("manage.py", *arguments, status=status)


def execute(url, sql):
    parts = urlsplit(url)
    if parts.scheme.startswith("postgres"):
        import psycopg

        connection = psycopg.connect(url, autocommit=True)
    else:
        import MySQLdb

        login = {"user": parts.username, "password": parts.password or ""}
        connection = MySQLdb.connect(host=parts.hostname, port=parts.port or 3306, **login)
    with closing(connection), connection.cursor() as cursor:
        cursor.execute(sql)


@contextmanager
def empty_database(kind, folder, options=""):
    name = f"udr_test_{uuid.uuid4().hex[:10]}"
    if kind == "sqlite":
        yield f"sqlite:///{folder / name}.sqlite3"
        return
    if not (server := os.environ.get(SERVERS[kind])):
        pytest.skip(f"{SERVERS[kind]} is not set")
    execute(server, f"CREATE DATABASE {name} {options}")
    try:
        yield urlsplit(server)._replace(path=f"/{name}").geturl()
    finally:
        force = "WITH (FORCE)" if kind == "postgresql" else ""
        execute(server, f"DROP DATABASE {name} {force}")


@pytest.fixture(params=KINDS)
def database(request, tmp_path):
    with empty_database(request.param, tmp_path) as url:
        yield Database(url)
