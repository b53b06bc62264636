"""How many patients each user had a day, and when that is far more than usual."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from statistics import median_high

from django.db.models import QuerySet

from udr_integration.audit.dates import each_day, local
from udr_integration.audit.models import LoginRequest

from . import users
from .scope import Scope
from .selection import attempts_in

MANY_PATIENTS = 10  # Fewer in a day are never unusual.
TIMES_USUAL = 3
MIN_DAYS = 4  # A user with fewer working days has no usual day.
MIN_COLLEAGUES = 2
# A full day is a regular shift if this many others fall on its weekday, within this many weeks.
SHIFT_REPEATS = 2
SHIFT_WEEKS = 9


@dataclass(frozen=True, repr=False)
class WorkDay:
    day: date
    patients: int
    example: int  # The number of one of the day's attempts.


@dataclass(frozen=True, repr=False)
class FullDay:
    username: str
    work: WorkDay
    usual: int


@dataclass(frozen=True, repr=False)
class BusyUser:
    username: str
    usual: int
    colleagues_usual: int
    last_day: WorkDay


@dataclass(repr=False)
class Workload:
    """Each user's days that had a patient, oldest first."""

    by_user: dict[str, list[WorkDay]] = field(default_factory=dict)
    by_organization: dict[str, dict[str, list[WorkDay]]] = field(default_factory=dict)


def read(scope: Scope, since: date, until: date) -> Workload:
    """A query a day, because MariaDB may have no time zone tables to group by."""
    workload = Workload()
    for day in each_day(since, until):
        attempts = _with_a_patient(scope, day, day)
        anywhere: dict[str, dict[str, int]] = defaultdict(dict)
        at_one: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for seq, username, organization, patient in attempts.values_list(
            "seq", "username", "organization_code", "patient_code"
        ):
            anywhere[username][patient] = seq
            at_one[organization, username][patient] = seq
        for username, patients in anywhere.items():
            workload.by_user.setdefault(username, []).append(_work_day(day, patients))
        for (organization, username), patients in at_one.items():
            staff = workload.by_organization.setdefault(organization, {})
            staff.setdefault(username, []).append(_work_day(day, patients))
    return workload


def full_days(workload: Workload, scope: Scope) -> Iterator[FullDay]:
    """Days far above the user's own usual day, but for regular shifts."""
    for username, days in workload.by_user.items():
        candidates = list(_above_own_usual(username, days))
        if not candidates:
            continue
        # Read beyond the period, so that a short one can still tell a shift from a single day.
        margin = timedelta(weeks=SHIFT_WEEKS)
        around = _patients_a_day(scope, username, days[0].day - margin, days[-1].day + margin)
        for candidate in candidates:
            if not _is_regular_shift(candidate, around):
                yield candidate


def busy_users(workload: Workload) -> Iterator[BusyUser]:
    """Users whose usual day is far above their colleagues' at the same organisation."""
    for staff in workload.by_organization.values():
        usual = {
            username: median_high(day.patients for day in days)
            for username, days in staff.items()
            if len(days) >= MIN_DAYS
        }
        for username, own in usual.items():
            others = [patients for other, patients in usual.items() if other != username]
            if len(others) >= MIN_COLLEAGUES and _is_far_above(own, median_high(others)):
                yield BusyUser(username, own, median_high(others), staff[username][-1])


def _above_own_usual(username: str, days: list[WorkDay]) -> Iterator[FullDay]:
    if len(days) < MIN_DAYS:
        return
    ascending = sorted(day.patients for day in days)
    for day in days:
        others = ascending.copy()
        others.remove(day.patients)
        usual = median_high(others)
        if _is_far_above(day.patients, usual):
            yield FullDay(username, day, usual)


def _is_far_above(patients: int, usual: int) -> bool:
    return patients >= MANY_PATIENTS and patients > TIMES_USUAL * usual


def _is_regular_shift(full: FullDay, patients_a_day: dict[date, int]) -> bool:
    # Shifts vary, so another counts if it is half as full, as long as it is no ordinary day.
    enough = max(full.work.patients / 2, full.usual * 2)
    weeks = [week for week in range(-SHIFT_WEEKS, SHIFT_WEEKS + 1) if week != 0]
    same_weekday = [full.work.day + timedelta(weeks=week) for week in weeks]
    repeats = [day for day in same_weekday if patients_a_day.get(day, 0) >= enough]
    return len(repeats) >= SHIFT_REPEATS


def _patients_a_day(scope: Scope, username: str, since: date, until: date) -> dict[date, int]:
    attempts = _with_a_patient(scope, since, until).filter(users.of_account(username))
    patients: dict[date, set[str]] = defaultdict(set)
    for time, patient in attempts.values_list("time", "patient_code"):
        patients[local(time).date()].add(patient)
    return {day: len(codes) for day, codes in patients.items()}


def _with_a_patient(scope: Scope, since: date, until: date) -> QuerySet[LoginRequest]:
    return attempts_in(scope, since, until).exclude(patient_code="")


def _work_day(day: date, attempt_by_patient: dict[str, int]) -> WorkDay:
    return WorkDay(day, len(attempt_by_patient), max(attempt_by_patient.values()))
