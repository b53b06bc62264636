from django.db import models


class Visit(models.Model):
    """An unmanaged model over a database view. The test's script creates the view."""

    personal_code = models.CharField(max_length=11)
    first_name = models.CharField(max_length=100)
    last_name = models.CharField(max_length=100)

    class Meta:
        managed = False
        db_table = "worklist"
