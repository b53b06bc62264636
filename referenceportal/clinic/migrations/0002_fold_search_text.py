from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import StateApps

from referenceportal.clinic.search import folded


def fold_search_text(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    patients = apps.get_model("clinic", "Patient").objects.using(schema_editor.connection.alias)
    for pk, text in patients.values_list("pk", "search_text"):
        patients.filter(pk=pk).update(search_text=folded(text))


class Migration(migrations.Migration):
    dependencies = [("clinic", "0001_initial")]
    operations = [migrations.RunPython(fold_search_text, migrations.RunPython.noop)]
