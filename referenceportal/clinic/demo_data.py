"""The demo's clinics, accounts and patients.

Every personal code is a published test person's or has a birth date in the 1800s.
"""

from datetime import date
from itertools import product
from typing import Any

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, Permission
from django.db import transaction
from stdnum.ee import ik

from udr_integration.models import Service, XRoadConfiguration

from .models import Clinic, Employee, Patient, Referral

PASSWORD = "demo"
_DESK = ("book_for_patient", "view_patient", "add_patient", "change_patient", "change_referral")
_ROLES = {
    "GP": (*_DESK, "add_referral"),
    "Receptionist": _DESK,
    "Admin": (),
    "Auditor": ("view_loginrequest", "export_loginrequest"),
}
CLINICS = {"10000001": "Kase Perearstid OÜ", "10000018": "Männi Tervisekeskus OÜ"}
# Username, role, clinic, name and code.
ACCOUNTS = (
    ("gp", "GP", 0, "Tiina Tamm", "28001010008"),
    ("receptionist", "Receptionist", 0, "Reet Rebane", "28002020009"),
    ("gp2", "GP", 1, "Peeter Pärn", "D01234"),
    ("admin", "Admin", None, "Ants Allik", ""),
    ("auditor", "Auditor", None, "Aino Aas", ""),
    ("auditor2", "Auditor", 0, "Urmas Uibo", ""),
)
_PATIENTS = (
    (0, "60001019906", "Mary Änn", "O’Connež-Šuslik", "kardioloog"),
    (0, "38001085718", "Jaak-Kristjan", "Jõeorg", "ortopeed"),
    (0, "60001017869", "", "Kask", "lastearst"),
    (0, "", "John", "Doe", ""),
    (1, "39901012239", "Mart", "Mänd", "neuroloog"),
    (1, "40504040001", "Salme", "Sarapuu", ""),
)
_SERVICES = {
    "AAI001": "allergoloogi vastuvõtt",
    "AKA001": "kardioloogi vastuvõtt",
    "AAD001": "meestearsti vastuvõtt",
    "EKA01": "kardioloogi e-konsultatsioon",
    "ENE01": "neuroloogi e-konsultatsioon",
}
# Made up, and named so, to give the search form a list worth narrowing.
_SPECIALISTS = (
    *("ämmaemanda", "õendusabi", "massaaži", "šokiravi", "nahaarsti", "silmaarsti", "kõrvaarsti"),
    *("füsioterapeudi", "psühholoogi", "logopeedi", "ortopeedi", "uroloogi", "reumatoloogi"),
    *("günekoloogi", "hambaarsti", "kopsuarsti", "töötervishoiuarsti", "üldkirurgi"),
)
_VISITS = ("esmane vastuvõtt", "korduv vastuvõtt", "kaugvastuvõtt")
_SERVICES |= {
    f"NAIDE{number:02}": f"{who} {visit} (näidis)"
    for number, (who, visit) in enumerate(product(_SPECIALISTS, _VISITS), 1)
}


def old_code(number: int) -> str:
    """A valid personal code from May 1890."""
    stem = f"2{date(1890, 5, number):%y%m%d}001"
    return stem + ik.calc_check_digit(stem + "0")


@transaction.atomic
def load(sandbox_fields: dict[str, Any]) -> None:
    """Safe to repeat: what was added or changed in the portal stays."""
    clinics = [_clinic(code, name, sandbox_fields) for code, name in CLINICS.items()]
    _accounts(clinics)
    if not Patient.objects.exists():
        _patients(clinics)
    for code, name in _SERVICES.items():
        Service.objects.get_or_create(code=code, defaults={"name": name})


def _clinic(code: str, name: str, sandbox_fields: dict[str, Any]) -> Clinic:
    own = {"name": f"{name} (sandbox)", "organization_name": name, "organization_code": code}
    configuration, _ = XRoadConfiguration.objects.update_or_create(
        subsystem_code=f"demo-{code}",
        defaults=sandbox_fields | own | {"member_code": code, "subsystem_code": f"demo-{code}"},
    )
    # 2.999 is the OID arc that is set aside for examples.
    values = {"configuration": configuration, "referral_oid": f"2.999.{code}"}
    return Clinic.objects.update_or_create(name=name, defaults=values)[0]


def _accounts(clinics: list[Clinic]) -> None:
    password = make_password(PASSWORD)
    for username, role, clinic, name, code in ACCOUNTS:
        group, _ = Group.objects.get_or_create(name=role)
        group.permissions.set(Permission.objects.filter(codename__in=_ROLES[role]))
        values = {
            "password": password,
            **dict(zip(("first_name", "last_name"), name.split(), strict=True)),
            "personal_code": code,
            "clinic": None if clinic is None else clinics[clinic],
            "is_staff": role in {"Admin", "Auditor"},
            "is_superuser": role == "Admin",
        }
        Employee.objects.get_or_create(username=username, defaults=values)[0].groups.add(group)


def _patients(clinics: list[Clinic]) -> None:
    for place, code, first, last, specialty in _PATIENTS:
        clinic = clinics[place]
        patient = Patient.objects.create(
            clinic=clinic, personal_code=code, first_name=first, last_name=last
        )
        if specialty:
            Referral.objects.create(patient=patient, oid=clinic.referral_oid, specialty=specialty)
    firsts, lasts = (
        ("Anu", "Kadri", "Liis", "Mari"),
        ("Raud", "Saar", "Sepp", "Teder", "Vaher", "Õun"),
    )
    for number, (first, last) in enumerate(product(firsts, lasts), 1):
        code = old_code(number)
        Patient.objects.create(
            clinic=clinics[0], personal_code=code, first_name=first, last_name=last
        )
