"""Beside a package that logs every change of every model."""


def test_under_easy_audit_a_configuration_with_a_certificate_is_deleted_and_logged(host):
    host.add(
        "settings.py",
        """
        INSTALLED_APPS += ["django.contrib.admin", "easyaudit"]
        MIDDLEWARE += ["easyaudit.middleware.easyaudit.EasyAuditMiddleware"]
        DJANGO_EASY_AUDIT_PROPAGATE_EXCEPTIONS = True
        """,
    )
    host.add("urls.py", "from django.contrib import admin")
    host.add("urls.py", 'urlpatterns += [path("admin/", admin.site.urls)]')
    output = host.run(
        """
        from easyaudit.models import CRUDEvent
        from udr_integration.audit.models import AuditEvent
        from udr_integration.models.client_certificate import ClientCertificate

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
        """
    )
    assert "Traceback" not in output
