from pathlib import Path

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

APPEND_FUNCTION = Path(__file__).parents[1] / "audit" / "chain" / "append_v1.sql"


def create_append_function(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute(APPEND_FUNCTION.read_text(encoding="utf-8"), params=None)


def drop_append_function(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("DROP FUNCTION IF EXISTS udr_integration_append_v1(jsonb)")


class Migration(migrations.Migration):
    dependencies = [
        ("udr_integration", "0002_release_1_1"),
    ]

    operations = [
        # The hint makes the function follow the audit tables to whichever database has them.
        migrations.RunPython(
            create_append_function, drop_append_function, hints={"model_name": "auditlink"}
        ),
    ]
