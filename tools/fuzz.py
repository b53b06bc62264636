"""Fuzzes one of our readers with atheris: `make fuzz READER=archive`. Each may raise one error."""

import gzip
import io
import os
import sys
import tarfile
import tempfile
from contextlib import nullcontext, suppress
from pathlib import Path

import atheris
import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
with atheris.instrument_imports(include=["udr_integration"]):
    django.setup()
    from tests.support import ROOT, servers
    from tests.support.certificates import SelfSigned
    from udr_integration import services
    from udr_integration.audit.exceptions import AuditProblem
    from udr_integration.audit.integrity import checkpoints, segments
    from udr_integration.connection import certificate_summary, server_certificates
    from udr_integration.digiregistratuur import body, portal
    from udr_integration.xroad import InvalidValue, UdrError, replies, transport

FIXTURES = ROOT / "tests" / "release" / "fixtures" / "1.0.0"
SENT = b"<x:id>1</x:id>"


def reply(data):
    content_type, _, content = data[1:].partition(b"\n")
    status = (200, 200, 302, 400, 500)[sum(data[:1]) % 5]
    with suppress(UdrError):
        read = replies.read(
            transport.Response(status, content_type.decode("latin-1"), content), "1", SENT
        )
        portal.trusted_url(body.login_url(read, servers.PATIENT), [servers.PORTAL])


def certificate(data):
    with suppress(InvalidValue):
        pem = server_certificates.server_certificate(data)
        return [each.status for each in certificate_summary.CertificateSummary.of_text(pem)]


def service_list(data):
    with suppress(services.ListError):
        services.read(io.BytesIO(data))


def checkpoint(data):
    with suppress(AuditProblem):
        found = checkpoints.parse(data.decode(errors="surrogateescape"))
        assert checkpoints.parse(checkpoints.line(found)) == found


class InMemory(bytes):
    def open(self, _mode):
        return nullcontext(io.BytesIO(self))

    def __str__(self):
        return "archive"


def archive(data):
    with suppress(AuditProblem):
        segments.verify_archive(InMemory(data), {1}, segments.unreported)


def seeds(folder):
    own, good = SelfSigned(folder, "server"), servers.reply_to(SENT).encode()
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", format=tarfile.PAX_FORMAT) as tar:
        tar.add(own.file, "cert.pem")
    table = "Kood;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv\n"
    table += 'AKA001;"šokk";16.12.2016;1/13/2030\nEKA01;õde;42720;1. juuli 2016\n'
    return {
        reply: [
            b"\0text/xml; charset=utf-8\n" + good,
            b"\0multipart/related; boundary=b\n--b\r\nContent-Type: text/xml\r\n\r\n"
            + good
            + b"\r\n--b--",
            b"\0text/xml\n" + servers.fault("Server.ClientProxy.SslAuthenticationFailed").encode(),
        ],
        certificate: [
            own.der,
            own.pem.encode(),
            packed.getvalue()[:3072],
            gzip.compress(own.der),
            own.exported(),
        ],
        service_list: [table.encode(name) for name in ("utf-8", "utf-16", "cp1257")],
        checkpoint: (FIXTURES / "checkpoints.txt").read_bytes().splitlines(),
        archive: [
            b"".join((FIXTURES / "archive.jsonl").read_bytes().splitlines(True)[:n])
            for n in (2, 4, 99)
        ],
    }


def main(name, seconds="180"):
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
