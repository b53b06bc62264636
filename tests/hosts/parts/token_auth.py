"""The authentication class that the manual's Django Ninja recipe expects the host to define."""

from ninja.security import HttpBearer
from rest_framework.authtoken.models import Token


class TokenAuth(HttpBearer):
    openapi_scheme = "token"

    def authenticate(self, request, token):
        return Token.objects.get(key=token).user
