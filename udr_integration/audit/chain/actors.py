"""Defines `Actor`, the user and IP address that are stored in an audit record."""

import getpass
import ipaddress
import re
from dataclasses import dataclass

from django.http import HttpRequest

from udr_integration.conf import conf

_IPV6_IN_BRACKETS = re.compile(r"\[(.*)\](?::\d+)?")
_IPV4_WITH_PORT = re.compile(r"([^:]*):\d+")


@dataclass(frozen=True, repr=False)
class Actor:
    user_key: str
    username: str
    address: str = ""

    @classmethod
    def of(cls, request: HttpRequest, impersonator: str = "") -> "Actor":
        if impersonator:
            return cls("", impersonator, _address(request))
        return cls(str(request.user.pk), str(request.user.get_username()), _address(request))

    @classmethod
    def system(cls) -> "Actor":
        """Return the actor for a command or a script. Its username is `system:<OS username>`."""
        try:
            return cls("", f"system:{getpass.getuser()}")
        except (KeyError, OSError):  # A container's user may have no name.
            return cls("", "system")

    @property
    def is_system(self) -> bool:
        return not self.user_key and self.username.partition(":")[0] == "system"

    def columns(self) -> dict[str, str]:
        return {"user_key": self.user_key, "username": self.username, "address": self.address}


def _address(request: HttpRequest) -> str:
    # Each trusted proxy appends the address that it saw. A client can forge the earlier entries.
    forwarded = request.headers.get("X-Forwarded-For", "").split(",")
    nearest = _ip(str(request.META.get("REMOTE_ADDR", "")))
    if 0 < conf.proxy_count <= len(forwarded):
        return _ip(forwarded[-conf.proxy_count]) or nearest
    return nearest


def _ip(text: str) -> str:
    """Return the IP address without its port or zone, or "" if the text is not an address."""
    text = text.strip()
    match = _IPV6_IN_BRACKETS.fullmatch(text) or _IPV4_WITH_PORT.fullmatch(text)
    if match:
        text = match[1]
    try:
        return str(ipaddress.ip_address(text.partition("%")[0]))
    except ValueError:
        return ""
