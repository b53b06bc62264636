"""One token request, beside a reused plain zeep client"""

from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection

from udr_integration.digiregistratuur import Client, Patient, Referral, Representer
from udr_integration.xroad import SecurityServer

from . import baselines, servers
from .baselines import PlainZeep
from .measure import Figure, medians, ratio


def run() -> Iterator[Figure]:
    with (
        servers.sandbox() as upstream,
        closing(HTTPConnection(upstream.url.removeprefix("http://"))) as kept,
    ):
        url = upstream.url
        client = Client(SecurityServer(url), baselines.SUBSYSTEM, baselines.ORGANIZATION, [url])

        def ours() -> None:
            staff, patient = Representer(*baselines.STAFF), Patient(*baselines.PATIENT)
            client.login_url(staff, patient, referral=Referral(*baselines.REFERRAL))

        def bare() -> None:
            kept.request("POST", "/", baselines.MESSAGE, {"Content-Type": "text/xml"})
            assert b"token=" in kept.getresponse().read()

        reused = PlainZeep(url).call
        times = medians({"zeep": reused, "ours": ours, "bare": bare}, 1000)
        fresh = medians({"zeep": reused, "fresh": lambda: PlainZeep(url).call()}, 200)
    yield ratio("This app, all checks on", times["ours"], times["zeep"], at_most=1)
    yield ratio("A bare POST", times["bare"], times["zeep"])
    yield ratio("A zeep client per call", fresh["fresh"], fresh["zeep"])
