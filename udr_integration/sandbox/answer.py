"""The HTTP response that the sandbox's server writes to the socket."""

from dataclasses import dataclass, field


@dataclass(frozen=True, repr=False)
class Answer:
    body: bytes = b""
    status: int = 200
    content_type: str = "text/html; charset=UTF-8"
    headers: dict[str, str] = field(default_factory=dict)


def redirect(location: str, *, cookie: str = "") -> Answer:
    headers = {"Location": location}
    if cookie:
        headers["Set-Cookie"] = cookie
    return Answer(status=303, headers=headers)
