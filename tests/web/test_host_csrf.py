"""A host's subclass of the CSRF middleware applies to the app's views too."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.middleware.csrf import CsrfViewMiddleware

from tests.support import error_code, parse
from tests.support.desk import Desk
from tests.support.setup import ADMIN, form

PARTNER = {"Origin": "https://partner.invalid"}
STRANGER = {"Origin": "https://stranger.invalid"}
TOKEN = {"csrfmiddlewaretoken": "c" * 32}


class TrustsAPartner(CsrfViewMiddleware):
    def _origin_verified(self, request):
        return request.headers["Origin"] == PARTNER["Origin"]


@pytest.fixture(autouse=True)
def _subclass(settings):
    stock = "django.middleware.csrf.CsrfViewMiddleware"
    own = f"{__name__}.TrustsAPartner"
    settings.MIDDLEWARE = [own if each == stock else each for each in settings.MIDDLEWARE]


def test_a_click(desk):
    assert desk.post(desk.fields(), headers=PARTNER).status_code == 303
    # Django's own middleware would accept the site's origin, but this subclass does not.
    for headers in (STRANGER, {"Origin": "http://testserver"}):
        assert error_code(desk.post(desk.fields(), headers=headers)) == "stale_page"


def test_the_history(desk):
    (reference,) = parse(desk.draw("{% udr_history patient %}")).xpath("//@data-reference")
    for headers, status in ((PARTNER, 200), (STRANGER, 403)):
        posted = TOKEN | {"reference": reference}
        assert desk.client.post("/udr/history/", posted, headers=headers).status_code == status


@pytest.mark.parametrize(("headers", "status"), [(PARTNER, 302), (STRANGER, 403)])
def test_the_configuration_form_and_its_upload(make_user, headers, status):
    client = Desk(make_user("root", is_staff=True, is_superuser=True)).client
    assert client.post(f"{ADMIN}add/", form(**TOKEN), headers=headers).status_code == status
    too_large = form(server_certificate_upload=SimpleUploadedFile("a", b"x" * 2**21), **TOKEN)
    response = client.post(f"{ADMIN}add/", too_large, headers=headers)
    assert (b"over 1 MB" in response.content) == (headers == PARTNER)
