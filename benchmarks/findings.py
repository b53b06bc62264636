"""Times the auditor's pages on PostgreSQL with 3,650 findings, compared with 365"""

from collections.abc import Callable, Iterator
from functools import partial
from uuid import uuid4

from django.test import Client

from referenceportal.clinic.models import Employee
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.records import Position
from udr_integration.audit.integrity import verification_history
from udr_integration.audit.integrity.verifier import Verifier

from . import clinic, databases, long_log, servers
from .databases import Database
from .measure import Figure, medians, ratio

FEW, MANY = 365, 3650
_ATTEMPTS = 1000
_LIST = "/admin/udr_integration/loginrequest/"
_PAGES = {"Overview": f"{_LIST}overview/", "List": _LIST}


def run() -> Iterator[Figure]:
    with (
        servers.sandbox() as upstream,
        databases.postgresql() as small,
        databases.postgresql() as large,
    ):
        works = {
            "few": _log_with_findings(small, FEW, upstream.url),
            "many": _log_with_findings(large, MANY, upstream.url),
        }
        yield from _figures(works, "open")
        for database in (small, large):
            database.use()
            for finding in verification_history.read().open:
                verification_history.explain(finding, "A wrong checkpoint.", Actor.system(), "")
        yield from _figures(works, "explained")


def _figures(works: dict[str, Callable[[str], None]], state: str) -> Iterator[Figure]:
    for name, path in _PAGES.items():
        times = medians({size: partial(show, path) for size, show in works.items()}, rounds=9)
        yield ratio(f"{name}, findings {state}", times["many"], times["few"], at_most=12)


def _log_with_findings(database: Database, count: int, sandbox: str) -> Callable[[str], None]:
    """Fill a database with findings, and return a function that loads admin pages as an auditor."""
    database.use()
    long_log.fill(_ATTEMPTS)
    clinic.load(sandbox)
    verifier = Verifier.begin(set())
    verifier.advance()
    for night in range(count):
        # Each night's checkpoint fails and is different, so each run makes a new finding.
        verdict = verifier.conclude(Position(1, f"{night:064x}"), [])
        verification_history.record(verdict, uuid4().hex, Actor.system())
    assert len(verification_history.read().open) == count
    auditor = Client()
    auditor.force_login(Employee.objects.get(username="auditor"))

    def show(path: str) -> None:
        database.use()
        assert auditor.get(path).status_code == 200

    return show
