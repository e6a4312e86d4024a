"""A token endpoint on loopback that answers as Microsoft documents it, or as it is told to."""

import json
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import trustme

DRIP = "drip"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        server.asked.append((self.path, self.headers["Content-Type"], dict(parse_qsl(form))))
        with suppress(OSError):
            if server.answer == DRIP:
                self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
                while not server.stopping.wait(0.01):
                    self.wfile.write(b" ")
            elif server.answer:
                self.wfile.write(server.answer.encode())
            else:
                server.issued.append(f"eyJ{len(server.asked)}.{'x' * 1500}")
                token = {
                    "token_type": "Bearer",
                    "expires_in": 3599,
                    "access_token": server.issued[-1],
                }
                self.wfile.write(answer(200, token).encode())

    do_GET = do_POST


def answer(status, content):
    return f"HTTP/1.0 {status} X\r\nContent-Type: application/json\r\n\r\n{json.dumps(content)}"


class TokenServer(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.authority.issue_cert("127.0.0.1").configure_cert(context)
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"https://127.0.0.1:{self.server_port}/tenant/oauth2/v2.0/token"
        self.asked, self.issued, self.answer, self.stopping = [], [], None, threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self.stopping.set()
        self.shutdown()
        self.server_close()
