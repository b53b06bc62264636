import re
import secrets
import signal
from contextlib import closing
from http.client import HTTPConnection

import pytest
from django.db import OperationalError, connection

from tests.support.databases import Database, empty_database
from tests.support.servers import closed_port


def production(url, **environment):
    settings = {"DEBUG": "", "DJANGO_SETTINGS_MODULE": "referenceportal.settings"}
    return Database(url, **settings | {"SECRET_KEY": secrets.token_urlsafe(50)} | environment)


def get(port, path, **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as web:
        web.request("GET", path, headers=headers)
        response = web.getresponse()
        return response.status, response.read().decode()


def test_production_refuses_to_start_without_a_secret_key(tmp_path):
    output = production(f"sqlite:///{tmp_path}/db", SECRET_KEY="").manage("check", status=1)
    assert "Set SECRET_KEY" in output


def test_production_gets_no_demo_accounts(tmp_path):
    portal = production(f"sqlite:///{tmp_path}/db")
    portal.manage("migrate")
    assert "needs DEBUG=1" in portal.manage("demo", status=1)
    assert portal.manage("dumpdata", "clinic").strip() == "[]"


def test_the_portal_runs_under_gunicorn_on_postgresql(tmp_path):
    with empty_database("postgresql", tmp_path) as url:
        variables = {"ALLOWED_HOSTS": "portal.invalid", "PROXY_COUNT": "1"}
        portal, port = production(url, STATIC_ROOT=str(tmp_path), **variables), closed_port()
        portal.manage("check", "--deploy", "--fail-level", "WARNING")
        portal.manage("migrate")
        portal.manage("collectstatic", "--noinput")
        options = ("--bind", f"127.0.0.1:{port}", "--threads", 2, "--no-control-socket")
        with portal.start("-m", "gunicorn", "referenceportal.wsgi", *options) as server:
            try:
                server.read_until("Listening")
                proxied = {"Host": "portal.invalid", "X-Forwarded-Proto": "https"}
                assert get(port, "/health/") == (200, "ok\n")
                assert get(port, "/login/", Host="portal.invalid")[0] == 301
                style = re.search(
                    r"/static/clinic/portal\.\w+\.css", get(port, "/login/", **proxied)[1]
                )
                assert get(port, style[0], **proxied)[0] == 200
            finally:
                server.terminate()


def test_health_fails_without_the_database(client, db):
    def down(*args):
        raise OperationalError

    with connection.execute_wrapper(down):
        assert client.get("/health/").status_code == 503


def test_the_demo_runs_twice_and_stops_on_ctrl_c(tmp_path):
    demo, port = production(f"sqlite:///{tmp_path}/db", DEBUG="1"), closed_port()
    for _ in range(2):
        with demo.start("manage.py", "demo", "--port", port) as process:
            try:
                printed = process.read_until("Ctrl-C")
                assert get(port, "/login/")[0] == 200
                assert "Set another PORT" in demo.manage("demo", "--port", port, status=1)
            finally:
                process.send_signal(signal.SIGINT)
        assert process.returncode == 0
        assert re.findall(r"(\w+) +demo ", printed) == [
            "gp",
            "receptionist",
            "gp2",
            "admin",
            "auditor",
            "auditor2",
        ]
        with pytest.raises(ConnectionRefusedError):
            get(int(re.search(r"Sandbox: .*:(\d+)", printed)[1]), "/")
