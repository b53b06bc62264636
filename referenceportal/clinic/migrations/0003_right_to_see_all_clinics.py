from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("clinic", "0002_fold_search_text"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="clinic",
            options={
                "permissions": (
                    ("view_all_clinics", "Can see every clinic in digiregistratuur's pages"),
                ),
                "verbose_name": "clinic",
                "verbose_name_plural": "clinics",
            },
        ),
    ]
