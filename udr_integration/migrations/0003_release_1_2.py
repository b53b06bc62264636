from pathlib import Path

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

APPEND_FUNCTION = Path(__file__).parents[1] / "audit" / "chain" / "append_v1.sql"


def create_append_function(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute(APPEND_FUNCTION.read_text(encoding="utf-8"), params=None)


def drop_append_function(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("DROP FUNCTION IF EXISTS udr_integration_append_v1(jsonb)")


def index_events_but_page_views(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Nearly all events are page views. Not in the model, since MariaDB has no partial indexes."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute(
            "CREATE INDEX udr_event_not_page_view ON udr_integration_auditevent (seq)"
            """ WHERE action <> 'viewed' OR details LIKE '%"page": "extract"%'""",
            params=None,
        )


def drop_that_index(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("DROP INDEX udr_event_not_page_view")


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0002_release_1_1"),
    ]

    operations = [
        # The hint makes the function follow the audit tables to whichever database has them.
        migrations.RunPython(
            create_append_function, drop_append_function, hints={"model_name": "auditlink"}
        ),
        migrations.AddIndex(
            model_name="auditevent",
            index=models.Index(fields=["username", "seq"], name="udr_event_username"),
        ),
        migrations.AddIndex(
            model_name="loginoutcome",
            index=models.Index(fields=["error_code", "attempt"], name="udr_outcome_error_code"),
        ),
        migrations.RunPython(
            index_events_but_page_views, drop_that_index, hints={"model_name": "auditevent"}
        ),
    ]
