"""The class that the Django Ninja recipe leaves to the host."""

from ninja.security import HttpBearer
from rest_framework.authtoken.models import Token


class TokenAuth(HttpBearer):
    openapi_scheme = "token"

    def authenticate(self, request, token):
        return Token.objects.get(key=token).user
