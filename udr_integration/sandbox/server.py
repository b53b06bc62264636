"""The sandbox's HTTP server. It answers SOAP requests at `POST /` and serves the portal's pages."""

import re
import socket
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl

from . import messages, pages, replies
from .answer import Answer, redirect
from .failures import FAILURES, FAULTS
from .portal import Portal

_MAX_REQUEST = 2**20
_LONGEST_HANG = 300
_KEPT_LOGINS = 10_000


class Sandbox:
    """A stand-in security server and portal that runs on 127.0.0.1 inside a `with` block.

    If `port` is 0, a free port is chosen. Pass an `SSLContext` as `tls` to use HTTPS. If the
    context asks for client certificates, a request without a certificate gets a SOAP fault, as it
    would from a real security server.
    """

    def __init__(
        self,
        port: int = 0,
        *,
        delay: float = 0,
        token_lifetime: float = 60,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.logins: list[messages.Login] = []
        self._delay = delay
        self._tls = tls
        self._failure: str | None = None
        self._portal = Portal(token_lifetime)
        self._stopped = threading.Event()
        self._server = _Server(("127.0.0.1", port), _Handler)
        self._server.sandbox = self
        scheme = "https" if tls else "http"
        self.url = f"{scheme}://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, failure: str | None) -> None:
        """Make every later SOAP request fail in the way that `failure` specifies.

        `failure` is one of the names in `FAILURES`. Pass None to return to normal replies.
        """
        if failure is not None and failure not in FAILURES:
            raise ValueError(f"Unknown failure {failure!r}. Choose from: {', '.join(FAILURES)}")
        self._failure = failure

    def configuration_fields(self) -> dict[str, Any]:
        """Return the field values for an `XRoadConfiguration` that uses this sandbox."""
        return {
            "name": "Sandbox",
            "security_server_url": f"{self.url}/",
            "portal_origins": self.url,
            "member_class": "COM",
            "member_code": "10000001",
            "subsystem_code": "sandbox",
            "organization_code": "10000001",
            "organization_name": "Liivakasti Perearstid OÜ",
        }


class _Server(ThreadingHTTPServer):
    sandbox: Sandbox
    request_queue_size = 128

    def finish_request(self, request: Any, client_address: Any) -> None:
        tls = self.sandbox._tls
        with suppress(OSError):  # A client may disconnect during a simulated failure.
            connection = tls.wrap_socket(request, server_side=True) if tls else request
            with connection:
                super().finish_request(connection, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30  # A security server closes idle connections too.
    wbufsize = -1

    def log_message(self, *_: object) -> None:
        """Log nothing, because request lines contain login tokens."""

    def do_GET(self) -> None:
        self._send(self._page(None))

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,9}", length) or int(length) > _MAX_REQUEST:
            self.send_error(400, "Sandbox: a Content-Length of at most 1 MB is needed")
            return
        raw = self.rfile.read(int(length))
        if self.path.startswith(("/visit/", "/failure")):
            self._send(self._page(dict(parse_qsl(raw.decode(errors="replace")))))
        else:
            self._serve_soap(raw)

    def _page(self, form: dict[str, str] | None) -> Answer:
        sandbox = self.server.sandbox
        path, _, query = self.path.partition("?")
        match path.split("/")[1:]:
            case [""]:
                return pages.control(sandbox._failure)
            case ["failure"] if form is not None and form.get("failure") in {None, *FAILURES}:
                sandbox.fail(form.get("failure"))
                return redirect("/")
            case ["style.css"]:
                return Answer(Path(__file__).with_name("style.css").read_bytes(), 200, "text/css")
            case ["externaltokenlogin"]:
                return sandbox._portal.enter(dict(parse_qsl(query)))
            case ["visit", key, page]:
                return sandbox._portal.visit(key, page, self.headers.get("Cookie", ""), form)
            case ["left"]:
                return pages.left()
        return pages.denied()

    def _serve_soap(self, raw: bytes) -> None:
        sandbox = self.server.sandbox
        failure = sandbox._failure
        try:
            answer = self._soap_answer(raw, failure)
        except messages.Fault as fault:
            answer = replies.fault(fault.code, fault.text)
        if failure == "hang":
            sandbox._stopped.wait(_LONGEST_HANG)
        elif sandbox._delay:
            sandbox._stopped.wait(sandbox._delay)
        if failure in {"hang", "disconnect"}:
            self.connection.shutdown(socket.SHUT_RDWR)
        else:
            self._send(answer, trickle=failure == "trickle")

    def _soap_answer(self, raw: bytes, failure: str | None) -> Answer:
        sandbox = self.server.sandbox
        message = messages.read(raw, self.headers.get("Content-Type", ""))
        if self._lacks_client_certificate():
            raise message.fault(*FAULTS["client_certificate_refused"])
        if message.login:
            sandbox.logins.append(message.login)
            del sandbox.logins[:-_KEPT_LOGINS]
        if failure in FAULTS:
            raise message.fault(*FAULTS[failure])
        token = sandbox._portal.issue_token(message.login) if message.login else ""
        url = f"{sandbox.url}/externaltokenlogin?token={token}"
        return replies.reply(message, raw, url, failure)

    def _lacks_client_certificate(self) -> bool:
        tls = self.server.sandbox._tls
        if tls is None or tls.verify_mode == ssl.CERT_NONE:
            return False
        return not self.connection.getpeercert()

    def _send(self, answer: Answer, *, trickle: bool = False) -> None:
        self.send_response(answer.status)
        headers = {
            "Content-Type": answer.content_type,
            "Content-Length": str(len(answer.body)),
            "Cache-Control": "no-store",
        }
        for name, value in (headers | answer.headers).items():
            self.send_header(name, value)
        self.end_headers()
        if not trickle:
            self.wfile.write(answer.body)
            return
        for byte in answer.body:
            self.wfile.write(bytes([byte]))
            self.wfile.flush()
            self.server.sandbox._stopped.wait(0.2)
