"""Tests the app together with a package that logs every change to every model."""


def test_under_easy_audit_a_configuration_with_a_certificate_is_deleted_and_logged(host):
    host.add_admin()
    host.install("easyaudit")
    host.add("settings.py", 'MIDDLEWARE += ["easyaudit.middleware.easyaudit.EasyAuditMiddleware"]')
    host.set(DJANGO_EASY_AUDIT_PROPAGATE_EXCEPTIONS=True)
    output = host.run("model_history.deleted_under_easy_audit")
    assert "Traceback" not in output
