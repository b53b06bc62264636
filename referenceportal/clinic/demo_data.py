"""The demo's clinics, accounts and patients.

Every personal code here is either a published test code or has a birth date in the 1800s.
"""

from datetime import date
from itertools import product
from typing import Any, NamedTuple

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, Permission
from django.db import transaction
from stdnum.ee import ik

from udr_integration.models import Service, XRoadConfiguration

from .models import Clinic, Employee, Patient, Referral


class Account(NamedTuple):
    username: str
    role: str
    clinic: int | None  # This is an index into `CLINICS`. The vendor's own staff have no clinic.
    name: str
    code: str


class _NamedPatient(NamedTuple):
    clinic: int
    code: str
    first_name: str
    last_name: str
    referred_to: str


PASSWORD = "demo"
_DESK = ("book_for_patient", "view_patient", "add_patient", "change_patient", "change_referral")
_ROLES = {
    "GP": (*_DESK, "add_referral"),
    "Receptionist": _DESK,
    "Admin": (),
    "Auditor": (
        "view_loginrequest",
        "export_loginrequest",
        "explain_verification",
        "view_all_clinics",  # This has an effect only for an auditor who has no clinic.
    ),
}
CLINICS = {"10000001": "Kase Perearstid OÜ", "10000018": "Männi Tervisekeskus OÜ"}
ACCOUNTS = (
    Account("gp", "GP", 0, "Tiina Tamm", "28001010008"),
    Account("receptionist", "Receptionist", 0, "Reet Rebane", "28002020009"),
    Account("gp2", "GP", 1, "Peeter Pärn", "D01234"),
    Account("admin", "Admin", None, "Ants Allik", ""),
    Account("auditor", "Auditor", None, "Aino Aas", ""),
    Account("auditor2", "Auditor", 0, "Urmas Uibo", ""),
)
_PATIENTS = (
    _NamedPatient(0, "60001019906", "Mary Änn", "O’Connež-Šuslik", "kardioloog"),
    _NamedPatient(0, "38001085718", "Jaak-Kristjan", "Jõeorg", "ortopeed"),
    _NamedPatient(0, "60001017869", "", "Kask", "lastearst"),
    _NamedPatient(0, "", "John", "Doe", ""),
    _NamedPatient(1, "39901012239", "Mart", "Mänd", "neuroloog"),
    _NamedPatient(1, "40504040001", "Salme", "Sarapuu", ""),
)
_SERVICES = {
    "AAI001": "allergoloogi vastuvõtt",
    "AKA001": "kardioloogi vastuvõtt",
    "AAD001": "meestearsti vastuvõtt",
    "EKA01": "kardioloogi e-konsultatsioon",
    "ENE01": "neuroloogi e-konsultatsioon",
}
# These services are made up, so that the search form has a long list. Their names say so.
_SPECIALISTS = (
    "ämmaemanda",
    "õendusabi",
    "massaaži",
    "šokiravi",
    "nahaarsti",
    "silmaarsti",
    "kõrvaarsti",
    "füsioterapeudi",
    "psühholoogi",
    "logopeedi",
    "ortopeedi",
    "uroloogi",
    "reumatoloogi",
    "günekoloogi",
    "hambaarsti",
    "kopsuarsti",
    "töötervishoiuarsti",
    "üldkirurgi",
)
_VISITS = ("esmane vastuvõtt", "korduv vastuvõtt", "kaugvastuvõtt")
# Each first name is combined with each last name, so that the patient list has a second page.
_FIRST_NAMES = ("Anu", "Kadri", "Liis", "Mari")
_LAST_NAMES = ("Raud", "Saar", "Sepp", "Teder", "Vaher", "Õun")


def old_code(number: int) -> str:
    """Return a valid personal code for a person born in May 1890, on the day given by `number`."""
    stem = f"2{date(1890, 5, number):%y%m%d}001"
    return stem + ik.calc_check_digit(stem + "0")


@transaction.atomic
def load(sandbox_fields: dict[str, Any]) -> None:
    """Create the demo's data if it is missing.

    If the data already exists, only update the sandbox's address in the X-Road configurations.
    """
    if Patient.objects.exists():
        _follow_the_sandbox(sandbox_fields)
        return
    load_accounts()
    for code, name in CLINICS.items():
        own_fields = {
            "name": f"{name} (sandbox)",
            "organization_name": name,
            "organization_code": code,
            "member_code": code,
            "subsystem_code": f"demo-{code}",
        }
        XRoadConfiguration.objects.create(**sandbox_fields | own_fields)
    _patients(_clinics())
    _services()


def _follow_the_sandbox(sandbox_fields: dict[str, Any]) -> None:
    """Replace the sandbox's old address with its new one in the X-Road configurations.

    The sandbox gets a new port each time the demo starts.

    The old address is read from the configurations that use one address for both the security
    server and the portal, as the sandbox does. The demo's own configurations are searched for this
    address. If an admin has deleted them all, the other configurations are searched instead.
    """
    configurations = XRoadConfiguration.objects.all()
    own = configurations.filter(subsystem_code__startswith="demo-")
    previous = [
        each.security_server_url
        for each in own or configurations
        if each.security_server_url.rstrip("/") == each.portal_origins.rstrip("/")
    ]
    configurations.filter(security_server_url__in=previous).update(
        security_server_url=sandbox_fields["security_server_url"],
        portal_origins=sandbox_fields["portal_origins"],
    )


def _clinics() -> list[Clinic]:
    """Return the demo's clinics, and create them if they are missing."""
    clinics = []
    for code, name in CLINICS.items():
        # 2.999 is the OID arc that is set aside for examples.
        values = {"registry_code": code, "referral_oid": f"2.999.{code}"}
        clinics.append(Clinic.objects.get_or_create(name=name, defaults=values)[0])
    return clinics


def load_accounts() -> None:
    """Create the clinics and their staff. This adds nothing to the audit log."""
    clinics = _clinics()
    password = make_password(PASSWORD)
    for account in ACCOUNTS:
        group, _ = Group.objects.get_or_create(name=account.role)
        group.permissions.set(Permission.objects.filter(codename__in=_ROLES[account.role]))
        first_name, last_name = account.name.split()
        values = {
            "password": password,
            "first_name": first_name,
            "last_name": last_name,
            "personal_code": account.code,
            "clinic": None if account.clinic is None else clinics[account.clinic],
            "is_staff": account.role in {"Admin", "Auditor"},
            "is_superuser": account.role == "Admin",
        }
        employee, _ = Employee.objects.get_or_create(username=account.username, defaults=values)
        employee.groups.add(group)


def _patients(clinics: list[Clinic]) -> None:
    for named in _PATIENTS:
        clinic = clinics[named.clinic]
        patient = Patient.objects.create(
            clinic=clinic,
            personal_code=named.code,
            first_name=named.first_name,
            last_name=named.last_name,
        )
        if named.referred_to:
            Referral.objects.create(
                patient=patient, oid=clinic.referral_oid, specialty=named.referred_to
            )
    for number, (first, last) in enumerate(product(_FIRST_NAMES, _LAST_NAMES), 1):
        Patient.objects.create(
            clinic=clinics[0], personal_code=old_code(number), first_name=first, last_name=last
        )


def _services() -> None:
    names = dict(_SERVICES)
    for number, (specialist, visit) in enumerate(product(_SPECIALISTS, _VISITS), 1):
        names[f"NAIDE{number:02}"] = f"{specialist} {visit} (näidis)"
    for code, name in names.items():
        Service.objects.get_or_create(code=code, defaults={"name": name})
