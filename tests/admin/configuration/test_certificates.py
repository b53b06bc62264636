"""Tests of pasting a subsystem ID, uploading a server certificate and making a client one."""

import base64
import gzip
import re

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import transaction

from tests.admin.configuration.pages import OpenPage
from tests.support import command, error_code, parse, words
from tests.support.certificates import SelfSigned, demanding_a_client, tar
from tests.support.setup import ADMIN, FIRST_SEVEN, form
from udr_integration.audit.models import AuditEvent
from udr_integration.connection import client_keys
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.sandbox import Sandbox

EMPTY_PARTS = {"member_class": "", "member_code": "", "subsystem_code": ""}


def errors(superuser, **changes):
    response = superuser.post(f"{ADMIN}add/", form(**changes))
    return response.context["adminform"].form.errors if response.status_code == 200 else {}


@pytest.mark.parametrize(
    "pasted",
    [
        "ee-test:NGO:123:my-system",
        "SUBSYSTEM:ee-test/NGO/123/my-system",
        " subsystem : ee-test : NGO : 123 : my-system\u200b\n",
        "'SUBSYSTEM:ee-test/NGO/123/my-system'",
        "ee-test/NGO/123/my-system/",
    ],
)
def test_a_pasted_id_fills_the_four_fields(superuser, pasted):
    assert errors(superuser, subsystem_id=pasted, **EMPTY_PARTS) == {}
    parts = XRoadConfiguration.objects.values_list("instance", *EMPTY_PARTS).get()
    assert parts == ("ee-test", "NGO", "123", "my-system")


PASTED = {"instance": "ee-test", "member_class": "NGO", "member_code": "123", "subsystem_code": "s"}
PASTED_ID = ":".join(PASTED.values())


@pytest.mark.parametrize("part", PASTED)
def test_a_typed_part_that_differs_from_the_pasted_id_is_an_error(superuser, part):
    page = OpenPage(superuser, superuser.get(f"{ADMIN}add/"))
    typed = FIRST_SEVEN | EMPTY_PARTS | {part: "GOV", "subsystem_id": PASTED_ID}
    page = page.save(**typed)
    assert f"this field should be “{PASTED[part]}”" in page.text
    assert {name: page.fields[name] for name in PASTED} == PASTED | {part: "GOV"}
    assert not XRoadConfiguration.objects.exists()
    page.save(**{part: f" {PASTED[part]}"})
    assert XRoadConfiguration.objects.values(*PASTED).get() == PASTED


def test_a_pasted_id_replaces_stored_parts_that_were_left_alone(superuser, udr_configuration):
    page = OpenPage.of(superuser, udr_configuration)
    assert "this field should be" in page.save(subsystem_id=PASTED_ID, member_code="456").text
    page.save(subsystem_id=PASTED_ID)
    assert XRoadConfiguration.objects.values(*PASTED).get() == PASTED


@pytest.mark.parametrize(
    ("pasted", "advice"),
    [
        ("ee-dev:COM:123", "names an X-Road member"),
        ("MEMBER:ee-dev/COM/123", "names an X-Road member"),
        ("SERVICE:ee-dev/GOV/1/a/legacyLoginPais", "four parts"),
        ("ee-dev:COM:123:my system", "four parts"),
        ("my-system", "four parts"),
    ],
)
def test_another_kind_of_id_is_told_so_and_nothing_else_is_blamed(superuser, pasted, advice):
    found = errors(superuser, subsystem_id=pasted, **EMPTY_PARTS)
    assert list(found) == ["subsystem_id"]
    assert advice in found["subsystem_id"][0]


UPLOADS = {
    "export": SelfSigned.exported,
    "tar": lambda own: gzip.decompress(own.exported()),
    "from a Mac": lambda own: tar({"._cert.pem": b"\0", "a/CERT.CER": own.der}),
    "DER": lambda own: own.der,
    "PKCS#7": lambda own: pkcs7.serialize_certificates(
        [own.certificate], serialization.Encoding.DER
    ),
    **{
        name: lambda own, name=name: own.pem.replace("\n", "\r\n").encode(name)
        for name in ("ascii", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("kind", UPLOADS)
def test_an_uploaded_server_certificate_is_stored_as_pem_and_shown(superuser, own, kind):
    upload = SimpleUploadedFile("file", UPLOADS[kind](own))
    page = superuser.post(
        f"{ADMIN}add/", form(server_certificate_upload=upload, _save=""), follow=True
    )
    assert XRoadConfiguration.objects.get().server_certificate == own.pem.strip()
    fingerprint = own.certificate.fingerprint(own.certificate.signature_hash_algorithm)
    assert re.search(
        f"Names: 127.0.0.1 .* 364 days left .*{fingerprint.hex(':').upper()}", words(page)
    )


@pytest.mark.parametrize(
    "mangle",
    [
        lambda pem: pem.replace("\n", " "),
        lambda pem: pem.replace("\n", ""),
        lambda pem: pem.replace("\n", "\r\n\r\n    "),
        lambda pem: "Tere!\n> " + pem.replace("\n", "\n> ") + "Parimat",
        lambda pem: pem.replace("\n", "\\n").replace("-----", "—–"),
        lambda pem: "".join(pem.splitlines()[1:-1]),
    ],
)
def test_a_pasted_one_works_however_its_lines_were_mangled(superuser, own, mangle):
    assert errors(superuser, server_certificate=mangle(own.pem)) == {}
    assert XRoadConfiguration.objects.get().server_certificate == own.pem.strip()


def test_an_upload_that_is_no_certificate_says_so_and_stays_in_memory(superuser, own, settings):
    settings.FILE_UPLOAD_TEMP_DIR = "/no/such/folder"
    plain = serialization.NoEncryption()
    cases = {
        b"x" * 3 * 2**20: "over 1 MB",
        gzip.compress(tar({"cert.pem": bytes(2**24)})): "over 1 MB",
        own.exported()[:40]: "No certificate was found",
        b"\x1f\x8bxx": "No certificate was found",
        tar({"notes.txt": b"a"}): "No certificate was found",
        own.pem.encode() + own.key_file.read_bytes(): "contains a private key",
        pkcs12.serialize_key_and_certificates(
            b"", own.key, own.certificate, None, plain
        ): "PKCS#12",
    }
    for content, advice in cases.items():
        found = errors(superuser, server_certificate_upload=SimpleUploadedFile("a", content))
        assert advice in found["server_certificate_upload"][0]


def test_our_own_client_certificate_is_not_taken_for_the_servers(superuser):
    pem = client_keys.new_identity("my-system").certificate
    upload = SimpleUploadedFile("udr-client.pem", pem.encode())
    for field, value in {"server_certificate": pem, "server_certificate_upload": upload}.items():
        assert "is a client certificate" in errors(superuser, **{field: value})[field][0]


def test_an_upload_survives_a_mistake_in_another_field(superuser, own):
    fields = form(server_certificate_upload=SimpleUploadedFile("a", own.der), name="")
    (text,) = parse(superuser.post(f"{ADMIN}add/", fields)).xpath("//*[@name='server_certificate']")
    assert text.value.strip() == own.pem.strip()


class Setup:
    def __init__(self, client, row, context):
        self.client, self.context, self.url = client, context, f"{ADMIN}{row.pk}/"

    def page(self):
        return self.client.get(f"{self.url}change/")

    def press(self, label):
        (action,) = parse(self.page()).xpath(
            f"//form[.//input[starts-with(@value, '{label}')]]/@action"
        )
        return words(self.client.post(action, follow=True))

    def download(self):
        response = self.client.get(parse(self.page()).xpath("//a[.='Download']/@href")[-1])
        assert response["Content-Disposition"].endswith('.pem"')
        return response.content.decode()

    def trust(self):
        self.context.load_verify_locations(cadata=self.download())


@pytest.fixture
def setup(superuser, own, desk, udr_configuration):
    with Sandbox(tls=(context := demanding_a_client(own))) as sandbox:
        XRoadConfiguration.objects.update(
            **sandbox.configuration_fields(), server_certificate=own.pem
        )
        yield Setup(superuser, udr_configuration, context)


def steps():
    return [(e.action, e.username) for e in AuditEvent.objects.reverse() if "fingerprint" in e.data]


def test_a_certificate_is_made_and_renewed_without_a_gap(setup, desk):
    assert error_code(desk.press()) == "client_certificate_refused"
    setup.press("Make a client")
    setup.trust()
    assert "The connection works" in setup.press("Check the connection")
    setup.press("Make the next")
    assert "Nothing has changed" in setup.press("Check and start")
    assert desk.press().status_code == 303
    setup.trust()
    renewed = setup.download()
    assert "is now in use" in setup.press("Check and start")
    assert desk.press().status_code == 303
    assert ClientCertificate.objects.get(is_next=False).certificate == renewed
    expected = ["made", "downloaded", "made", "downloaded", "downloaded", "in_use"]
    assert steps() == [(f"certificate_{step}", "root") for step in expected]


def test_a_certificate_does_not_take_over_settings_that_were_saved_during_its_check(
    setup, during_the_check
):
    setup.press("Make a client")
    setup.press("Make the next")
    setup.trust()
    during_the_check(lambda: XRoadConfiguration.objects.update(subsystem_code="other"))
    assert "someone edited" in setup.press("Check and start")
    assert ClientCertificate.objects.filter(is_next=True).exists()


def test_a_made_certificate_takes_over_from_files(setup, desk, tmp_path):
    old = SelfSigned(tmp_path, "old")
    setup.context.load_verify_locations(cadata=old.pem)
    XRoadConfiguration.objects.update(**old.as_client)
    setup.press("Make the next")
    assert desk.press().status_code == 303
    setup.trust()
    setup.press("Check and start")
    old.file.unlink()
    assert desk.press().status_code == 303


def test_the_key_is_in_no_page_dump_log_or_file(setup, desk, caplog, monkeypatch):
    written = []
    monkeypatch.delattr("os.memfd_create", raising=False)  # This forces the use of a file on disk.
    monkeypatch.setattr(
        "pathlib.Path.write_bytes",
        lambda path, data: (written.append(data), path.write_text(data.decode())),
    )
    caplog.set_level("DEBUG")
    seen = setup.press("Make a client") + setup.download()
    setup.trust()
    assert desk.press().status_code == 303
    row = ClientCertificate.objects.get()
    identity, _ = client_keys.decrypt(row.certificate, row.encrypted_key)
    seen += setup.page().content.decode() + words(
        setup.client.get("/admin/udr_integration/auditevent/")
    )
    assert row.encrypted_key[20:60] not in seen + caplog.text
    everything = "".join(
        f"{seen}{command('dumpdata')}{caplog.text}{identity!r}{written[0].decode()}".split()
    )
    assert b"BEGIN ENCRYPTED PRIVATE KEY" in written[0]
    assert base64.b64encode(identity.key).decode()[-200:-150] not in everything
    assert identity.key.hex()[-100:] not in everything


def test_a_key_follows_a_rotated_secret_and_a_lost_one_is_explained(setup, desk, settings):
    def rotate(secret, *fallbacks):
        settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = secret, fallbacks
        desk.client.force_login(desk.user)
        setup.client.force_login(type(desk.user).objects.get(username="root"))

    setup.press("Make a client")
    setup.trust()
    rotate("second", settings.SECRET_KEY)
    assert desk.press().status_code == 303
    rotate("second")
    assert desk.press().status_code == 303
    assert [action for action, _ in steps()].count("key_encrypted_anew") == 1
    rotate("third")
    assert parse(desk.draw()).xpath("//@data-udr-reason") == ["invalid_configuration"]
    for text in (words(setup.page()), words(setup.client.get(ADMIN)), setup.press("Check the c")):
        assert "Make a new client certificate" in text
    with pytest.raises(CommandError):
        command("udr_check")
    setup.press("Make the next")
    setup.trust()
    assert "is now in use" in setup.press("Check and start")


@pytest.mark.django_db(transaction=True)
def test_the_list_encrypts_every_key_anew_and_drawing_a_button_none(setup, desk, settings):
    setup.press("Make a client"), setup.press("Make the next")
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = "second", [settings.SECRET_KEY]
    before = steps()
    assert bool(desk.fields()) is True
    assert steps() == before
    with transaction.atomic():  # ATOMIC_REQUESTS wraps a view in the same way.
        setup.client.get(ADMIN)
    settings.SECRET_KEY_FALLBACKS = []
    opened = [
        client_keys.decrypt(row.certificate, row.encrypted_key)
        for row in ClientCertificate.objects.all()
    ]
    assert [needed_fallback for _, needed_fallback in opened] == [False, False]


def test_certificate_pages_need_the_change_permission_a_post_and_https(setup, signed_in):
    setup.press("Make a client"), setup.press("Make the next")
    make, number = f"{setup.url}certificates/", ClientCertificate.objects.get(is_next=True).pk
    viewer = signed_in("viewer", "view_xroadconfiguration", is_staff=True)
    assert "SHA-256" in words(viewer.get(f"{setup.url}change/"))
    assert {
        viewer.post(make + rest).status_code for rest in ("", f"{number}/", f"{number}/use/")
    } == {403}
    assert setup.client.get(make).url == f"{setup.url}change/"
    XRoadConfiguration.objects.update(
        security_server_url="http://xtee.invalid", server_certificate=""
    )
    for rest in ("", f"{number}/use/"):
        assert "works only with an https" in words(setup.client.post(make + rest, follow=True))
    XRoadConfiguration.objects.all().delete()
    assert not ClientCertificate.objects.exists()
