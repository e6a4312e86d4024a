"""Stands before a real directory, and gives the answers that only other servers or bad days do."""

import socket
import socketserver
import threading
from contextlib import suppress

from pyasn1.codec.ber import decoder
from pyasn1.type import univ

POLICY = b"1.3.6.1.4.1.42.2.27.8.5.1"
_BIND, _SEARCH = 0x60, 0x63


def _element(tag, *content):
    body = b"".join(content)
    return bytes([tag, 0x84]) + len(body).to_bytes(4) + body


def _read(stream):
    """Return one whole element, and its content."""
    head = stream.read(2)
    if len(head) < 2:
        raise EOFError
    size = stream.read(head[1] & 0x7F) if head[1] & 0x80 else b""
    content = stream.read(int.from_bytes(size) if size else head[1])
    return head + size + content, content


def answer(code, message="", control=None):
    """Answer in the server's place."""

    def act(number, operation, _pass_on):
        result = _element(10, bytes([code])), _element(4), _element(4, message.encode())
        controls = _element(0x30, _element(4, POLICY), _element(4, bytes.fromhex(control or "")))
        done = _element(0x61 if operation == _BIND else 0x65, *result)
        return _element(0x30, number, done, _element(0xA0, controls) if control else b"")

    return act


def lose_answer(_number, _operation, pass_on):
    pass_on()
    raise EOFError


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, server):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target, self.url = server.plain_port, f"ldap://127.0.0.1:{self.server_address[1]}"
        # What to do with a bind as a DN, and with a search under one.
        self.binds, self.searches = {}, {}
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        line = socket.create_connection(("127.0.0.1", self.server.target))
        with line, line.makefile("rb") as replies, suppress(EOFError, OSError):
            while True:
                self._relay(line, replies)

    def _relay(self, line, replies):
        whole, content = _read(self.rfile)
        number, request = content[: 2 + content[1]], content[2 + content[1] :]

        def pass_on():
            line.sendall(whole)
            parts = []
            while not parts or parts[-1][1][2 + parts[-1][1][1]] in (0x64, 0x73):
                parts.append(_read(replies))
            return b"".join(part for part, _content in parts)

        act = None
        if rules := {_BIND: self.server.binds, _SEARCH: self.server.searches}.get(request[0]):
            fields = request[2 + (request[1] & 0x7F if request[1] & 0x80 else 0) :]
            dn, _rest = decoder.decode(fields[3 * (request[0] == _BIND) :], univ.OctetString())
            act = rules.get(bytes(dn).decode())
        self.wfile.write(act(number, request[0], pass_on) if act else pass_on())
