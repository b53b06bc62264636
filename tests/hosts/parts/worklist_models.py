from django.db import models


class Visit(models.Model):
    """A database view, which the script makes."""

    personal_code = models.CharField(max_length=11)
    first_name = models.CharField(max_length=100)
    last_name = models.CharField(max_length=100)

    class Meta:
        managed = False
        db_table = "worklist"
