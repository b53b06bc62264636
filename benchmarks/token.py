"""One token request, beside a plain zeep client that keeps its connection"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from udr_integration.digiregistratuur import Client, Patient, Referral, Representer
from udr_integration.xroad import SecurityServer, tls

from . import baselines, servers
from .baselines import PlainZeep
from .certificates import Certificates
from .measure import Figure, medians, ratio

ROUNDS = 1000


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        certificates = Certificates.made_in(Path(folder))
        yield from _over_mutual_tls(certificates, "TLSv1_2", "Mutual TLS 1.2", at_most=2.5)
        yield from _over_mutual_tls(certificates, "TLSv1_3", "Mutual TLS 1.3")
    yield from _over_plain_http()


def _over_mutual_tls(
    certificates: Certificates, version: str, transport: str, at_most: float | None = None
) -> Iterator[Figure]:
    with servers.sandbox(tls=(version, certificates.server, certificates.client)) as upstream:
        server = SecurityServer(
            upstream.url,
            server_certificate=certificates.server.read_text(),
            client_certificate_file=str(certificates.client),
        )
        client = _client(server)
        sessions = tls.client_for(server).sessions

        def without_a_session() -> None:
            sessions.clear()
            _ask(client)

        zeep = PlainZeep(upstream.url, certificates).call
        resumed = medians({"zeep": zeep, "ours": lambda: _ask(client)}, ROUNDS)
        full = medians({"zeep": zeep, "ours": without_a_session}, ROUNDS // 5)
    yield ratio(f"{transport}: this app", resumed["ours"], resumed["zeep"], at_most)
    yield ratio(f"{transport}: its full handshake", full["ours"], full["zeep"])


def _over_plain_http() -> Iterator[Figure]:
    with (
        servers.sandbox() as upstream,
        closing(HTTPConnection(upstream.url.removeprefix("http://"))) as kept,
    ):
        url = upstream.url
        client = _client(SecurityServer(url))

        def bare() -> None:
            kept.request("POST", "/", baselines.MESSAGE, {"Content-Type": "text/xml"})
            assert b"token=" in kept.getresponse().read()

        zeep = PlainZeep(url).call
        times = medians({"zeep": zeep, "ours": lambda: _ask(client), "bare": bare}, ROUNDS)
        fresh = medians({"zeep": zeep, "fresh": lambda: PlainZeep(url).call()}, ROUNDS // 5)
    yield ratio("Plain HTTP: this app", times["ours"], times["zeep"], at_most=1)
    yield ratio("Plain HTTP: a bare POST", times["bare"], times["zeep"])
    yield ratio("Plain HTTP: a zeep client per call", fresh["fresh"], fresh["zeep"])


def _client(server: SecurityServer) -> Client:
    return Client(server, baselines.SUBSYSTEM, baselines.ORGANIZATION, [server.url])


def _ask(client: Client) -> None:
    staff = Representer(*baselines.STAFF)
    patient = Patient(*baselines.PATIENT)
    client.login_url(staff, patient, referral=Referral(*baselines.REFERRAL))
