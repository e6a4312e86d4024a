"""A real SMTP server on loopback that insists on TLS and a login."""

import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from .programs import free_port


class SmtpServer:
    def __init__(self, folder, scheme="smtp+starttls"):
        authority = trustme.CA()
        self.authority_file = folder / "authority.pem"
        authority.cert_pem.write_to_path(self.authority_file)
        self._tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(self._tls)
        self.scheme, self.port = scheme, free_port()
        self.url = f"{scheme}://nidan:p%40ss%2Fword@127.0.0.1:{self.port}"
        self.received, self.unknown = [], set()
        self._controller = None

    def start(self):
        if self.scheme == "smtps":
            tls = {"ssl_context": self._tls, "auth_require_tls": False}
        else:
            tls = {"tls_context": self._tls, "require_starttls": True}
        self._controller = Controller(
            self, "127.0.0.1", self.port, authenticator=self._log_in, **tls
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def _log_in(self, _server, _session, _envelope, _mechanism, data):
        return AuthResult(
            success=(data.login, data.password) == (b"nidan", b"p@ss/word"), handled=False
        )

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if not session.authenticated:
            return "530 Log in first"
        if address in self.unknown:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"
