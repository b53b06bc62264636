"""A page of buttons"""

from collections.abc import Iterator
from functools import partial

from django.db import connection
from django.template import RequestContext, Template
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext

from referenceportal.clinic.models import Employee, Referral

from . import clinic, databases
from .measure import Figure, medians, ratio

_PAGE = "{% load udr_tags %}{% for row in rows %}{% udr_referral_button row %}{% endfor %}"


def run() -> Iterator[Figure]:
    with databases.sqlite():
        clinic.load("http://127.0.0.1:1")  # Drawing a button connects nowhere.
        Referral.objects.bulk_create(Referral(patient_id=1, oid="2.999") for _ in range(2000))
        one, many = _queries(1), _queries(200)
        times = medians({str(count): partial(_draw, count) for count in (200, 2000)}, 10)
    yield Figure("Queries for 200 buttons", f"{many} (for one: {one})", "no more", many <= one)
    # Ten, and a tenth more for noise.
    yield ratio("2,000 buttons beside 200", times["2000"], times["200"], at_most=11)


def _draw(count: int) -> None:
    request = RequestFactory().get("/")
    request.user = Employee.objects.get(username="gp")
    rows = Referral.objects.filter(patient_id=1).select_related("patient")[:count]
    page = Template(_PAGE).render(RequestContext(request, {"rows": rows}))
    assert page.count('name="reference"') == count


def _queries(count: int) -> int:
    with CaptureQueriesContext(connection) as queries:
        _draw(count)
    return len(queries)
