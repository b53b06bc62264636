"""Feeds random input to one of the app's parsers, using the atheris fuzzer.

Run it with, for example, `make fuzz READER=archive`. Each parser is expected to reject bad input by
raising one particular exception class. Any other exception is reported as a crash.
"""

import gzip
import io
import json
import os
import sys
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

import atheris
import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
with atheris.instrument_imports(include=["udr_integration"]):
    django.setup()
    from tests.support import ROOT, servers, wsdls
    from tests.support.certificates import SelfSigned
    from udr_integration import services
    from udr_integration.audit.exceptions import AuditProblem
    from udr_integration.audit.integrity import checkpoints, segments
    from udr_integration.connection import certificate_summary, server_certificates
    from udr_integration.digiregistratuur import body, portal, wsdl_comparison
    from udr_integration.xroad import InvalidValue, UdrError, metaservices, replies, transport
    from udr_integration.xroad.wsdl import comparison

FIXTURES = ROOT / "tests" / "release" / "fixtures" / "1.0.0"
SENT = b"<x:id>1</x:id>"
SAMPLES = wsdl_comparison.samples(servers.client_for("http://127.0.0.1/").organization)


def reply(data: bytes) -> None:
    content_type, _, content = data[1:].partition(b"\n")
    statuses = (200, 200, 302, 400, 500)
    first_byte = int.from_bytes(data[:1])
    status = statuses[first_byte % len(statuses)]
    with suppress(UdrError):
        read = replies.read(
            transport.Response(status, content_type.decode("latin-1"), content), "1", SENT
        )
        portal.trusted_url(body.login_url(read, servers.PATIENT), [servers.PORTAL])


def wsdl(data: bytes) -> None:
    """Run the WSDL comparison on the fuzzer's input.

    The app runs the comparison in a child process with resource limits, but the fuzzer runs it
    directly, without those limits. A very slow schema is therefore reported here as a timeout, even
    though the app would have stopped it.
    """
    content, charset = data, ""
    if data.startswith(b"--"):
        response = transport.Response(200, "multipart/related; boundary=b", data)
        try:
            attachment = metaservices.wsdl_in(response, "1", SENT)
        except UdrError:
            return
        content, charset = attachment.content, attachment.charset
    assert len(comparison.compare(content, charset, "legacyLoginPais", SAMPLES)) == len(SAMPLES)


def certificate(data: bytes) -> None:
    with suppress(InvalidValue):
        pem = server_certificates.server_certificate(data)
        for summary in certificate_summary.CertificateSummary.of_text(pem):
            str(summary.status)


def service_list(data: bytes) -> None:
    with suppress(services.ListError):
        services.read(io.BytesIO(data))


def checkpoint(data: bytes) -> None:
    with suppress(AuditProblem):
        found = checkpoints.parse(data.decode(errors="surrogateescape"))
        assert checkpoints.parse(checkpoints.line(found)) == found


class InMemory(bytes):
    """An archive's content that can be opened like a `Path`, so that no file has to be written."""

    def open(self, _mode: str) -> io.BytesIO:
        return io.BytesIO(self)

    def __str__(self) -> str:
        return "archive"


def archive(data: bytes) -> None:
    with suppress(AuditProblem):
        segments.verify_archive(cast(Path, InMemory(data)), {1}, segments.no_progress)


def seeds(folder: Path) -> dict[Callable[[bytes], None], list[bytes]]:
    """Return the sample inputs that the fuzzer starts from, as a list for each parser."""
    own = SelfSigned(folder, "server")
    good = servers.reply_to(SENT).encode()
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w", format=tarfile.PAX_FORMAT) as tar:
        tar.add(own.file, "cert.pem")
    table = "Kood;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv\n"
    table += 'AKA001;"šokk";16.12.2016;1/13/2030\nEKA01;õde;42720;1. juuli 2016\n'
    retired = {"code": "retirementDate", "valueDateTime": "2030-01-13"}
    nested = {"code": "EKA01", "display": "õde", "property": [retired]}
    concept = {"code": "AKA001", "display": "šokk", "concept": [nested]}
    return {
        reply: [
            b"\0text/xml; charset=utf-8\n" + good,
            b"\0multipart/related; boundary=b\n--b\r\nContent-Type: text/xml\r\n\r\n"
            + good
            + b"\r\n--b--",
            b"\0text/xml\n" + servers.fault("Server.ClientProxy.SslAuthenticationFailed").encode(),
        ],
        wsdl: [
            wsdls.SWAPPED,
            wsdls.doubling_groups(2),
            wsdls.with_code_restricted(r'<xs:pattern value="[1-6]\d{10}"/>'),
            wsdls.with_particle('<xs:element xmlns:far="urn:far" ref="far:new" minOccurs="0"/>'),
            servers.with_attachment(servers.metaservice_reply(SENT, ""), wsdls.edited()),
        ],
        certificate: [
            own.der,
            own.pem.encode(),
            packed.getvalue()[:3072],
            gzip.compress(own.der),
            own.exported(),
        ],
        service_list: [
            *[table.encode(name) for name in ("utf-8", "utf-16", "cp1257")],
            json.dumps({"resourceType": "CodeSystem", "concept": [concept]}).encode(),
        ],
        checkpoint: (FIXTURES / "checkpoints.txt").read_bytes().splitlines(),
        archive: [
            b"".join((FIXTURES / "archive.jsonl").read_bytes().splitlines(True)[:n])
            for n in (2, 4, 99)
        ],
    }


def main(name: str, seconds: str = "180") -> None:
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        samples = seeds(Path(folder))
        reader = {each.__name__: each for each in samples}[name]
        for number, sample in enumerate(samples[reader]):
            (corpus / str(number)).write_bytes(sample)
        options = [f"-max_total_time={seconds}", "-timeout=10", "-max_len=16384"]
        atheris.Setup([sys.argv[0], *options, str(corpus)], reader)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
