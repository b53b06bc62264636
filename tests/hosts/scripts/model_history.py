"""The scripts that `tests/hosts/test_model_history.py` runs in its hosts."""

from cast import configure, signed_in
from django.contrib.auth.models import User
from django.core.management import call_command

from udr_integration.audit.models import AuditEvent
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate


def deleted_under_easy_audit():
    from easyaudit.models import CRUDEvent

    admin = signed_in(User.objects.create_superuser("root"))
    LIST = "/admin/udr_integration/xroadconfiguration/"
    for in_bulk in (False, True):
        configure(security_server_url="https://xtee.invalid/")
        pk = XRoadConfiguration.objects.get().pk
        admin.post(f"{LIST}{pk}/certificates/")
        assert ClientCertificate.objects.count() == 1
        if in_bulk:
            admin.post(LIST, {"action": "delete_selected", "_selected_action": pk, "post": "yes"})
        else:
            admin.post(f"{LIST}{pk}/delete/", {"post": "yes"})
        assert not XRoadConfiguration.objects.exists()
        assert not ClientCertificate.objects.exists()

    theirs = CRUDEvent.objects.filter(event_type=CRUDEvent.DELETE, user__username="root")
    for model in ("xroadconfiguration", "clientcertificate"):
        assert theirs.filter(content_type__model=model).count() == 2, model
    call_command("udr_audit_verify")
    assert AuditEvent.objects.filter(action="configuration_deleted", username="root").count() == 2
