"""The model that stores the client certificates made in Django admin."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from .configuration import XRoadConfiguration


class ClientCertificate(models.Model):
    """A client certificate and its encrypted private key.

    Certificates are stored separately from configurations. That way, editing, saving or auditing a
    configuration never reads or writes a private key.
    """

    configuration = models.ForeignKey(XRoadConfiguration, models.CASCADE, related_name="+")
    is_next = models.BooleanField()  # True if the certificate is not in use yet.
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
        # Do not read the configuration: a host's history app may call this after it is deleted.
        return f"#{self.pk}"
