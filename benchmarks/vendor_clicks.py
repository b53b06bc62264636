"""Compares the CPU time of a click in a system with 300 practices and in a system with 3.

Each practice has its own client certificate.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from statistics import fmean

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from referenceportal.clinic.models import Clinic, Patient, Referral
from udr_integration.connection import client_keys
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.xroad.server import Identity

from . import clinic, databases, servers
from .certificates import Certificates, self_signed
from .measure import Figure, ratio

FEW = 3
MANY = 300
ROUNDS = 2


def run() -> Iterator[Figure]:
    identities = _identities(MANY)
    with tempfile.TemporaryDirectory() as folder:
        certificates = Certificates.made_in(Path(folder))
        certificates.client.write_text("".join(each.certificate for each in identities))
        with servers.sandbox(tls=("TLSv1_2", certificates.server, certificates.client)) as upstream:
            trusted = certificates.server.read_text().partition("-----BEGIN PRIVATE")[0]
            with (
                _vendor(upstream.url, trusted, identities[:FEW]) as few,
                _vendor(upstream.url, trusted, identities) as many,
            ):
                # The two take turns, so that a busy machine slows both alike.
                pairs = [(next(many), next(few)) for _ in range(MANY * ROUNDS)]
    of_many, of_few = (fmean(seconds) for seconds in zip(*pairs, strict=True))
    yield ratio(f"CPU for a click, {MANY} practices", of_many, of_few, at_most=2)


def _identities(count: int) -> list[Identity]:
    """Return `count` different client certificates, each with its private key.

    All the certificates use the same key, because generating a key is slow.
    """
    key = rsa.generate_private_key(65537, 3072)  # The admin makes keys of this size.
    der = key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return [Identity(self_signed(f"practice {number}", key), der) for number in range(count)]


@contextmanager
def _vendor(url: str, trusted: str, identities: list[Identity]) -> Iterator[Iterator[float]]:
    """Create a database with one practice for each client certificate, and yield an iterator.

    Each step of the iterator simulates a click in the next practice and returns that click's CPU
    time.
    """
    with databases.sqlite() as database:
        clinic.load(url)
        pattern = XRoadConfiguration.objects.earliest("pk")
        XRoadConfiguration.objects.all().delete()
        pattern.server_certificate = trusted
        desks = [_practice(number, pattern, each) for number, each in enumerate(identities)]

        def clicks() -> Iterator[float]:
            for desk in cycle(desks):
                database.use()
                started = time.process_time()
                desk.click()
                yield time.process_time() - started

        for desk in desks:  # A practice's first click loads its certificate.
            desk.click()
        yield clicks()


def _practice(number: int, pattern: XRoadConfiguration, identity: Identity) -> clinic.Desk:
    code = str(20_000_000 + number)
    pattern.pk, pattern.organization_code = None, code
    pattern.save()
    ClientCertificate.objects.create(
        configuration=pattern,
        is_next=False,
        certificate=identity.certificate,
        encrypted_key=client_keys.encrypt(identity),
    )
    practice = Clinic.objects.create(name=code, registry_code=code)
    patient = Patient.objects.create(
        clinic=practice, personal_code="60001019906", first_name="Mary", last_name="Kask"
    )
    Referral.objects.create(patient=patient, oid="2.999.1", specialty="kardioloog")
    return clinic.Desk(f"nurse{number}", patient)
