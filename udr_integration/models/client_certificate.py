"""A client certificate that was made in the admin."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from .configuration import XRoadConfiguration


class ClientCertificate(models.Model):
    """Apart from the configuration, so that no form, event or stale save of that touches a key."""

    configuration = models.ForeignKey(XRoadConfiguration, models.CASCADE, related_name="+")
    is_next = models.BooleanField()  # Made, but not yet in use.
    certificate = models.TextField()
    encrypted_key = models.TextField()

    class Meta:
        verbose_name = _("client certificate")
        default_permissions = ()
        constraints = (
            models.UniqueConstraint(
                fields=["configuration", "is_next"], name="udr_one_certificate"
            ),
        )

    def __str__(self) -> str:
        # Not the configuration's name: a host's history may ask after both have been deleted.
        return f"#{self.pk}"
