"""The marks that Django's impersonation packages leave on a request. None of them is imported."""

from django.conf import settings
from django.contrib.auth import get_user_model
from django.http import HttpRequest


def real_user(request: HttpRequest) -> str | None:
    session = getattr(request, "session", {})
    if taken_over := session.get("hijack_history"):  # django-hijack
        return _name(taken_over[0])
    flag = getattr(settings, "LOGINAS_FROM_USER_SESSION_FLAG", "loginas_from_user")
    if signed := session.get(flag):  # django-loginas: a key, a time and a signature.
        return _name(signed.rsplit(":", 2)[0])
    user = getattr(request, "impersonator", None)  # django-impersonate
    return str(user.get_username()) if user else None


def _name(key: str) -> str:
    user = get_user_model()._base_manager.filter(pk=key).first()
    return str(user.get_username()) if user else f"deleted user {key}"
