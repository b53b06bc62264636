"""Registers the app with Django, and recreates missing PostgreSQL objects after `migrate`."""

import logging

from django.apps import AppConfig
from django.db import DatabaseError, connections, router
from django.db.models.signals import post_migrate
from django.utils.module_loading import import_string
from django.utils.translation import gettext_lazy as _

from . import compat

logger = logging.getLogger("udr_integration")
# The migrations create these PostgreSQL objects from Python code. Each entry has the SQL that looks
# the object up, the migration's name, and the function in that migration that creates the object.
_POSTGRESQL_OBJECTS = (
    ("to_regclass('udr_event_organization')", "0002_release_1_1", "index_events_by_organization"),
    (
        "to_regprocedure('udr_integration_append_v1(jsonb)')",
        "0003_release_1_2",
        "create_append_function",
    ),
    ("to_regclass('udr_event_not_page_view')", "0003_release_1_2", "index_events_but_page_views"),
)


class UdrIntegrationConfig(AppConfig):
    name = "udr_integration"
    verbose_name = _("Digiregistratuur")
    # Without this, the host's DEFAULT_AUTO_FIELD could make Django ask for a migration of this app.
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
        from .audit.chain import log_filters

        log_filters.install()
        post_migrate.connect(_restore_postgresql_objects, sender=self)


def _restore_postgresql_objects(using: str, **_kwargs: object) -> None:
    """Create the audit log's PostgreSQL function and indexes if they are missing.

    The migrations create these objects by running Python code, which `sqlmigrate` cannot print as
    SQL. A database that was built from the output of `sqlmigrate` therefore lacks them. So does a
    database that was copied with pgloader.
    """
    connection = connections[using]
    has_log = router.allow_migrate(using, "udr_integration", model_name="auditlink")
    if connection.vendor != "postgresql" or not has_log:
        return
    for look_up, migration, function in _POSTGRESQL_OBJECTS:
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {look_up} IS NULL")
            (is_missing,) = cursor.fetchone()
        if is_missing and compat.is_migration_applied(connection, migration):
            create = import_string(f"udr_integration.migrations.{migration}.{function}")
            try:
                with connection.schema_editor() as editor:
                    create(None, editor)
            except DatabaseError as error:
                # Booking works without these objects, so the deployment is allowed to continue.
                logger.warning("%s failed (%s). Run migrate as the tables' owner.", function, error)
