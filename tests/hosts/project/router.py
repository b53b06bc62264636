AUDIT_MODELS = {"auditlink", "loginrequest", "loginoutcome", "auditevent"}


class AuditRouter:
    def db_for_read(self, model, **hints):
        ours = model._meta.app_label == "udr_integration"
        return "audit" if ours and model._meta.model_name in AUDIT_MODELS else None

    db_for_write = db_for_read

    def allow_migrate(self, db, app_label, model_name=None, **hints):
        return (db == "audit") == (app_label == "udr_integration" and model_name in AUDIT_MODELS)
