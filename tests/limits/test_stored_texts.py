"""Tests stored texts that every release must write and read in the same way."""

import pytest

from tests.support.servers import client_for
from udr_integration.errors.codes import Impersonated
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.xroad.exceptions import gateway_error, gateway_status
from udr_integration.xroad.server import Identity

STORED_KEY = {"server_certificate": "A\nB", "server_name": "ss1", "identity": Identity("C\n", b"k")}
FILES = {"client_certificate_file": "/ä's.pem", "client_key_file": "C:\\k"}


@pytest.mark.parametrize(
    ("url", "server", "as_release_1_2_made_it"),
    [
        ("http://xtee.invalid:8080/", {}, "7d82e8420f708209"),
        ("https://xtee.invalid/", {"timeout": 40, **STORED_KEY}, "8f0795b928bc5c17"),
        ("https://xtee.invalid/", FILES, "8f0795b90fbc3360"),
    ],
)
def test_a_fingerprint_keeps_its_value(url, server, as_release_1_2_made_it):
    assert fingerprint_of(client_for(url, **server)) == as_release_1_2_made_it


def test_a_proxys_status_is_read_back():
    assert gateway_error(502).detail == "HTTP 502"
    assert gateway_status(gateway_error(502).detail) == 502
    assert gateway_status("other") is None


def test_an_impersonated_account_is_read_back():
    detail = Impersonated("root", "Õde Tamm").detail
    assert detail == "root was signed in as Õde Tamm"
    assert Impersonated.account_in(detail) == "Õde Tamm"
