from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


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
        ("udr_integration", "0003_release_1_2"),
    ]

    operations = [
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
