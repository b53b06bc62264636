"""A loopback server whose answers a test decides, and functions that build such answers."""

import base64
import hashlib
import re
import select
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

from udr_integration.digiregistratuur import Client, Organization, Patient, Representer
from udr_integration.xroad import SecurityServer, Subsystem

PORTAL = "https://portal.invalid"
URL = f"{PORTAL}/externaltokenlogin?token=5ecret70ken"
PATIENT = Patient("60001019906", "MARY ÄNN", "O’CONNEŽ-ŠUSLIK")
STAFF = Representer("38001085718", "JAAK-KRISTJAN", "JÕEORG")
ENVELOPE = (
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"'
    ' xmlns:x="http://x-road.eu/xsd/xroad.xsd" xmlns:dr="http://dr.x-road.eu">{}</s:Envelope>'
)


def client_for(url, origins=(PORTAL,), **server):
    subsystem = Subsystem("ee-dev", "COM", "10000001", "test")
    organization = Organization("10000001", "Kask OÜ")
    return Client(SecurityServer(url, **server), subsystem, organization, origins)


def ask(url, origins=(PORTAL,), **server):
    return client_for(url, origins, **server).login_url(STAFF, PATIENT)


def reply_to(sent, url=URL):
    message_id = re.search(rb":id>([^<]+)<", sent)[1].decode()
    digest = base64.b64encode(hashlib.sha512(sent).digest()).decode()
    return ENVELOPE.format(
        f"<s:Header><x:id>{message_id}</x:id>"
        f'<x:requestHash algorithmId="http://www.w3.org/2001/04/xmlenc#sha512">{digest}'
        "</x:requestHash></s:Header><s:Body><dr:legacyLoginPaisResponse>"
        "<request><legacyLoginPais><request><represented><personalCode>60001019906</personalCode>"
        "</represented></request></legacyLoginPais></request>"
        f"<response><url>{url}</url></response></dr:legacyLoginPaisResponse></s:Body>"
    )


def metaservice_reply(sent, content):
    header = re.search("<s:Header>.*</s:Header>", reply_to(sent))[0]
    return ENVELOPE.format(f"{header}<s:Body>{content}</s:Body>")


def with_attachment(soap, attachment, headers="Content-Type: text/xml"):
    """Return the body of a multipart reply whose boundary is `b`."""
    start = f"--b\r\nContent-Type: text/xml\r\n\r\n{soap}\r\n--b\r\n{headers}\r\n\r\n"
    return start.encode() + attachment + b"\r\n--b--\r\n"


def fault(code, text="text", uuid="f-1"):
    detail = f"<detail><faultDetail>{uuid}</faultDetail></detail>"
    content = f"<faultcode>{code}</faultcode><faultstring>{text}</faultstring>{detail}"
    return ENVELOPE.format(f"<s:Body><s:Fault>{content}</s:Fault></s:Body>")


def http(body, status=200, content_type="text/xml; charset=UTF-8", extra=""):
    body = body.encode() if isinstance(body, str) else body
    head = f"HTTP/1.1 {status} X\r\nContent-Type: {content_type}\r\n{extra}"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


def closed_port():
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


class ScriptedServer(socketserver.ThreadingTCPServer):
    """A server that sends what `answer(sent)` returns: a raw HTTP reply, or an iterable of pieces.

    With `tls`, `handshakes` lists each request's client certificate, and whether its TLS session
    was resumed.
    """

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tls, self.handshakes = tls, []
        scheme = "https" if tls else "http"
        self.url = f"{scheme}://127.0.0.1:{self.server_address[1]}/"
        self.answer = lambda sent: http(reply_to(sent))
        self.heads, self.requests = [], []
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def finish_request(self, request, client_address):
        if not self.tls:
            super().finish_request(request, client_address)
            return
        with suppress(OSError), self.tls.wrap_socket(request, server_side=True) as secured:
            super().finish_request(secured, client_address)
            secured.unwrap()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        head = b""
        while (line := self.rfile.readline()).strip():
            head += line
        if not (length := re.search(rb"Content-Length: (\d+)", head)):
            return
        sent = self.rfile.read(int(length[1]))
        if self.server.tls:
            presented = self.connection.getpeercert(binary_form=True)
            self.server.handshakes.append((presented, self.connection.session_reused))
        self.server.heads.append(head.decode())
        self.server.requests.append(sent)
        answer = self.server.answer(sent)
        with suppress(OSError):
            for piece in [answer] if isinstance(answer, bytes) else answer:
                self.wfile.write(piece)


@contextmanager
def trickling(server, is_slow):
    """Yield the URL of a relay that passes one connection on to the server.

    While `is_slow()` is true, the relay delivers only four of the server's bytes a second.
    """

    def relay():
        with (
            suppress(OSError),
            listener.accept()[0] as client,
            socket.create_connection(server.server_address) as upstream,
        ):
            while True:
                source = select.select([client, upstream], [], [])[0][0]
                is_delayed = source is upstream and is_slow()
                if not (data := source.recv(1 if is_delayed else 2**16)):
                    return
                (client if source is upstream else upstream).sendall(data)
                time.sleep(0.25 if is_delayed else 0)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        port = listener.getsockname()[1]
        yield server.url.replace(f":{server.server_address[1]}/", f":{port}/")
