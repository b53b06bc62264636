"""A page of buttons"""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

from django.db import connection
from django.template import RequestContext, Template
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext
from django.utils.functional import SimpleLazyObject

from referenceportal.clinic.models import Employee, Referral
from udr_integration.web import prerendered

from . import clinic, databases
from .measure import Figure, medians, ratio

_PAGE = "{% load udr_tags %}{% for row in rows %}{% udr_referral_button row %}{% endfor %}"
_BY_HAND = """{% load i18n %}{% for row in rows %}
<form method="post" action="{% url 'toggle_referral' row.pk %}">{% csrf_token %}
<button name="reference">{% translate "Book in digiregistratuur" %}</button></form>{% endfor %}"""


def run() -> Iterator[Figure]:
    with databases.sqlite():
        clinic.load("http://127.0.0.1:1")  # Drawing a button connects nowhere.
        Referral.objects.bulk_create(Referral(patient_id=1, oid="2.999") for _ in range(2000))
        one, many = _queries(1), _queries(200)
        times = medians({str(count): partial(_draw, count) for count in (200, 2000)}, 10)
        rows = list(Referral.objects.filter(patient_id=1).select_related("patient")[:200])
        pages = {"ours": Template(_PAGE), "plain": Template(_BY_HAND)}
        works = {name: partial(_render, page, rows) for name, page in pages.items()}
        beside = medians(works, 60)
        with patch.object(prerendered, "is_possible", return_value=False):
            own = medians(works, 30)
    yield ratio("200 buttons beside plain forms", beside["ours"], beside["plain"], at_most=3)
    yield ratio("The same with overridden templates", own["ours"], own["plain"])
    yield Figure("Queries for 200 buttons", f"{many} (for one: {one})", "no more", many <= one)
    # Ten times as many buttons may take ten times as long, plus a tenth for noise.
    yield ratio("2,000 buttons beside 200", times["2000"], times["200"], at_most=11)


def _draw(count: int) -> None:
    rows = Referral.objects.filter(patient_id=1).select_related("patient")[:count]
    _render(Template(_PAGE), list(rows))


def _render(template: Template, rows: list[Referral]) -> None:
    """Render the page for a user who is loaded lazily, as in a real request.

    The tags are the first code to use `request.user`. The measurement therefore includes the
    queries that load the user and their permissions.
    """
    request: Any = RequestFactory().get("/")
    request.user = SimpleLazyObject(lambda: Employee.objects.get(username="gp"))
    page = template.render(RequestContext(request, {"rows": rows}))
    assert page.count('name="reference"') == len(rows)


def _queries(count: int) -> int:
    with CaptureQueriesContext(connection) as queries:
        _draw(count)
    return len(queries)
