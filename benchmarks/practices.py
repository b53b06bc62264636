"""Measures the status and the probes of 300 practices, each with its own client certificate."""

import io
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.core.management import CommandError, call_command
from django.test import Client
from django.test.utils import CaptureQueriesContext

from referenceportal.clinic.models import Employee
from udr_integration import monitoring
from udr_integration.connection import client_keys
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.xroad import certificates
from udr_integration.xroad.server import Identity

from . import databases, long_log, servers
from .certificates import Certificates
from .databases import Database
from .measure import Figure, medians, ratio

PRACTICES = 300
_TIMEOUT = 2
_LIST = "/admin/udr_integration/xroadconfiguration/"


def run() -> Iterator[Figure]:
    """Time the probe and the connection check while the security server hangs."""
    with tempfile.TemporaryDirectory() as folder, databases.sqlite():
        files = Certificates.made_in(Path(folder))
        files.client.write_text("".join(each.certificate for each in _identities()))
        trusted = x509.load_pem_x509_certificates(files.server.read_bytes())
        with servers.sandbox(failure="hang", tls=("TLSv1_3", files.server, files.client)) as server:
            _add_practices(server.url, certificates.as_pem(trusted))
            for command in ("udr_status --probe", "udr_check"):
                yield _while_the_server_hangs(command)


def on_long_logs(small: Database, large: Database) -> Iterator[Figure]:
    """Time the admin's list of configurations and the `status()` function.

    Each is timed on the two audit logs that the audit benchmark builds.
    """
    few, many = _readers(small), _readers(large)
    for name in few:
        times = medians({"few": few[name], "many": many[name]}, rounds=5)
        yield ratio(f"{PRACTICES} practices: {name}", times["many"], times["few"], 2)
        with CaptureQueriesContext(large.connection) as queries:
            shown = many[name]()
        each = len(queries) / shown
        value = f"{each:.2f} each ({len(queries)} for {shown})"
        yield Figure(f"{PRACTICES} practices: {name}, queries", value, "at most 2 each", each <= 2)


def _readers(database: Database) -> dict[str, Callable[[], int]]:
    """Add the practices, and return the functions to time: the admin's list and the status.

    Each function returns the number of configurations that it showed.
    """
    database.use()
    _add_practices("https://127.0.0.1/", _identities()[0].certificate)  # Nothing calls the server.
    admin = Client()
    admin.force_login(
        Employee.objects.create(username="operator", is_staff=True, is_superuser=True)
    )

    def show_list() -> int:
        database.use()
        page = admin.get(_LIST).content.decode()
        assert "udr-unknown" not in page
        return page.count('class="udr-health"')

    def read_status() -> int:
        database.use()
        entries = monitoring.status()["configurations"]
        assert all(entry["state"] != "unknown" for entry in entries)
        return len(entries)

    return {"list": show_list, "status": read_status}


def _while_the_server_hangs(command: str) -> Figure:
    output = io.StringIO()
    started = time.perf_counter()
    with suppress(CommandError):
        call_command(*command.split(), stdout=output)
    timeouts = (time.perf_counter() - started) / _TIMEOUT
    assert len(re.findall(r'"timeout"|\(timeout\)', output.getvalue())) == PRACTICES
    value = f"{timeouts:.1f} timeouts of {_TIMEOUT} s"
    return Figure(f"{command}, server hangs", value, "at most 5", timeouts <= 5)


def _add_practices(server_url: str, server_certificate: str) -> None:
    """Add a configuration for each practice.

    The first 200 practices are clinics that already have records in the benchmark's long audit log.
    The other practices have no records.
    """
    for number, identity in enumerate(_identities()):
        code = str(int(long_log.SMALL_CLINIC) + number)
        configuration = XRoadConfiguration.objects.create(
            name=f"Practice {number}",
            security_server_url=server_url,
            server_certificate=server_certificate,
            timeout_seconds=_TIMEOUT,
            member_class="COM",
            member_code=long_log.SMALL_CLINIC,
            subsystem_code="benchmark",
            organization_code=code,
            organization_name=f"Practice {number}",
        )
        ClientCertificate.objects.create(
            configuration=configuration,
            is_next=False,
            certificate=identity.certificate,
            encrypted_key=client_keys.encrypt(identity),
        )


@cache
def _identities() -> list[Identity]:
    """Return a different client certificate for each practice.

    The certificates share one key, because making 300 keys takes minutes. The app still decrypts
    and loads the key separately for each practice.
    """
    key_bytes = client_keys.new_identity("practice").key
    key = serialization.load_der_private_key(key_bytes, None)
    assert isinstance(key, rsa.RSAPrivateKey)
    now = datetime.now(UTC)
    period = (now - timedelta(days=1), now + timedelta(days=365))
    identities = []
    for number in range(PRACTICES):
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"practice {number}")])
        builder = x509.CertificateBuilder(name, name, key.public_key(), number + 1, *period)
        certificate = builder.sign(key, hashes.SHA256())
        identities.append(Identity(certificates.as_pem([certificate]), key_bytes))
    return identities
