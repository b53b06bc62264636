"""Gives each clinic a database of its own. Users and sessions stay in the default database."""


class ByClinic:
    clinic = "default"

    def db_for_read(self, model, **hints):
        is_clinics = model._meta.app_label in ("patients", "udr_integration")
        return ByClinic.clinic if is_clinics else "default"

    db_for_write = db_for_read
