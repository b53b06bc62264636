"""Compares the cost of one token request in this app and in a plain zeep client."""

import gc
import mmap
import tempfile
from collections.abc import Callable, Iterator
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

        def as_usual() -> None:
            _ask(client)

        zeep = PlainZeep(upstream.url, certificates)
        usual = medians({"zeep": zeep.call, "ours": as_usual}, ROUNDS)
        full = medians({"zeep": zeep.call, "ours": without_a_session}, ROUNDS // 5)
        rare = medians({"zeep": zeep.reconnect_and_call, "ours": without_a_session}, ROUNDS // 5)
        yield ratio(f"{transport}: this app", usual["ours"], usual["zeep"], at_most)
        yield ratio(f"{transport}: its full handshake", full["ours"], full["zeep"])
        yield ratio(f"{transport}: both clients reconnect", rare["ours"], rare["zeep"])
        yield _leak(f"{transport}: memory kept", as_usual)
        if version == "TLSv1_2":  # A TLS 1.3 call never has a session.
            yield _leak(f"{transport}: the same, never resumed", without_a_session)


def _leak(name: str, call: Callable[[], None]) -> Figure:
    """Measure how much the process's memory grows with each call. This works only on Linux."""
    calls = ROUNDS * 3
    before = _resident_bytes()
    for _ in range(calls):
        call()
    kilobytes = (_resident_bytes() - before) / calls / 1000
    return Figure(name, f"{kilobytes:.2f} kB a call", "under 0.5 kB", kilobytes < 0.5)


def _resident_bytes() -> int:
    gc.collect()
    resident_pages = int(Path("/proc/self/statm").read_text().split()[1])
    return resident_pages * mmap.PAGESIZE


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
