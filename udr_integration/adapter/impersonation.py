"""The marks that Django's impersonation packages leave on a request. None of them is imported."""

from django.conf import settings
from django.contrib.auth import get_user_model
from django.http import HttpRequest


def real_user(request: HttpRequest) -> str | None:
    session = getattr(request, "session", {})

    earlier_users = session.get("hijack_history")  # django-hijack
    if earlier_users:
        return _name(earlier_users[0])

    flag = getattr(settings, "LOGINAS_FROM_USER_SESSION_FLAG", "loginas_from_user")
    signed_key = session.get(flag)  # django-loginas, which remembers only the last hop
    if signed_key:
        key, *_time_and_signature = signed_key.rsplit(":", 2)
        return _name(key)

    user = getattr(request, "impersonator", None)  # django-impersonate
    return str(user.get_username()) if user else None


def _name(key: str) -> str:
    user = get_user_model()._base_manager.filter(pk=key).first()
    return str(user.get_username()) if user else f"deleted user {key}"
