"""A small service list, and the rows that importing it must store."""

from datetime import date

from udr_integration.models import Service

HEADER = "Kood;Lühinimetus;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv;Staatus\n"
LIST = HEADER + 'AKA001;;"šokiravi, žürii";16.12.2016;;0\nEKA01;;õde;01.07.2016;31.05.2021;1\n'
LOADED = [
    ("AKA001", "šokiravi, žürii", date(2016, 12, 16), None),
    ("EKA01", "õde", date(2016, 7, 1), date(2021, 5, 31)),
]


def loaded():
    return list(Service.objects.order_by("code").values_list())
