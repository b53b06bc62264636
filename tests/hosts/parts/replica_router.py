"""A database router that sends reads to a replica after a test has switched it on."""


class ToReplica:
    is_on = False

    def db_for_read(self, model, **hints):
        return "replica" if ToReplica.is_on else None

    def db_for_write(self, model, **hints):
        return "default"

    def allow_relation(self, first, second, **hints):
        return True
