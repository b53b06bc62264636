from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from udr_integration.digiregistratuur.portal import trusted_origins, trusted_url
from udr_integration.xroad import InvalidValue, UdrError

ORIGINS = ["https://portal.invalid"]


@pytest.mark.parametrize(
    "url",
    [
        "https://other.invalid/a?token=1",
        "http://portal.invalid/a?token=1",
        "https://portal.invalid:8443/a?token=1",
        "https://portal.invalid:0/a?token=1",
        "https://portal.invalid:65979/a?token=1",
        "https://portal.invalid.other.invalid/a",
        "https://a.portal.invalid/a",
        "https://portal.invalid./a",
        "https://portal.invalid@other.invalid/a",
        "https://portal.invalid:443@other.invalid/a",
        "https://other.invalid\\@portal.invalid/a",
        "https://other.invalid#@portal.invalid/a",
        "https://user@portal.invalid/a",
        "https://portal.invalid\\.other.invalid/a",
        "https://portal.invalid%2f@other.invalid/a",
        "https://portal.invalid\t.other.invalid/a",
        "https://portal。invalid/a",
        "httpſ://portal.invalid/a",
        "https://portal.invalid/a\r\nSet-Cookie: a=b",
        "https://portal.invalid/a b",
        "https:/portal.invalid/a",
        "//portal.invalid/a",
        "/a",
        "javascript://portal.invalid/%0aalert(1)",
    ],
)
def test_a_url_outside_the_portal_is_refused_however_it_is_spelt(url):
    with pytest.raises(UdrError, match="untrusted_url"):
        trusted_url(url, ORIGINS)


@pytest.mark.parametrize(
    "rest", ["", "/", "/externaltokenlogin", "/a?token=", "/a?token=&b=1", "/" + "a" * 8000]
)
def test_a_url_that_cannot_log_in_is_refused(rest):
    with pytest.raises(UdrError, match="no_login_url"):
        trusted_url(ORIGINS[0] + rest, ORIGINS)


def test_the_portal_may_be_spelt_in_capitals_and_with_its_port():
    url = "HTTPS://Portal.Invalid:443/a?token=%2f+|{}"
    assert trusted_url(url + "õ", ORIGINS) == url + "%C3%B5"


pieces = st.sampled_from(["https://", "portal.invalid", "x.invalid", *"/\\@:#?.%\t\n [", "443"])


@given(st.sampled_from(["", ORIGINS[0]]), st.lists(pieces | st.text(max_size=2), max_size=8))
def test_any_text_gives_a_portal_url_or_one_of_our_errors(start, rest):
    try:
        url = trusted_url(start + "".join(rest), ORIGINS)
    except UdrError:
        return
    parts = urlsplit(url)
    assert parts.scheme == "https"
    assert parts.hostname == "portal.invalid"
    assert (parts.port or 443) == 443
    assert all("!" <= letter <= "~" and letter != "\\" for letter in url)


def test_no_origins_means_the_test_portals_only_on_the_test_instances():
    known = ("https://dr.test.digilugu.ee", "https://dr.arendus.digilugu.ee")
    assert trusted_origins([" "], "ee-dev") == trusted_origins([], "ee-test") == known
    with pytest.raises(InvalidValue, match="missing"):
        trusted_origins([], "EE")


@pytest.mark.parametrize(
    "typed",
    ["http://a.invalid", "http://127.0.0.1.a.invalid", "a.invalid", "https://a.invalid/b", "*"],
)
def test_an_origin_is_https_or_loopback_and_has_no_path(typed):
    with pytest.raises(InvalidValue, match="not_an_origin"):
        trusted_origins([typed], "EE")


def test_origins_are_tidied():
    typed = [" https://A.invalid:443/ ", "", "http://localhost:80", "http://[::1]:8001"]
    expected = ("https://a.invalid", "http://localhost", "http://[::1]:8001")
    assert trusted_origins(typed, "EE") == expected
