"""Patients and referrals that are plain dicts, as from another system's API."""

from udr_integration.adapter import Adapter

PATIENT = {"id": "p1", "isikukood": "EE60001019906", "nimi": "Šuslik"}
REFERRAL = {"id": "r1", "number": "SK-1", "isik": PATIENT}


class RegistryAdapter(Adapter):
    def key_of(self, obj):
        return obj["id"] if isinstance(obj, dict) else "p1"

    def find(self, key):
        return {"p1": PATIENT, "r1": REFERRAL}.get(key)
