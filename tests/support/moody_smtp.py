"""A real SMTP server on loopback that can be told what to answer at any step."""

import asyncio
import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult

from .programs import free_port

HANG_UP = "hang up"
# On loopback, but not among the hosts that Nidan takes for its own machine.
REMOTE = "127.0.0.2"


class _Session(SMTP):
    """Puts the chosen reply in the place of its own."""

    step = "greeting"
    line_length_limit = 12288  # What RFC 4954 allows in a login.

    async def push(self, status):
        server = self.event_handler
        if self.step == "greeting":
            if server.before_greeting:
                await asyncio.to_thread(server.before_greeting)
            server.connections += 1
            status = server.replies.get("greeting", status)
            self.step = None
        if status == HANG_UP:
            self.transport.abort()
        else:
            await super().push(status)


def _moody(verb):
    async def command(self, argument):
        server = self.event_handler
        server.heard.append((verb, argument, self.session.ssl is not None))
        if verb in server.replies:
            await self.push(server.replies[verb])
        else:
            await getattr(SMTP, f"smtp_{verb}")(self, argument)

    return command


for _verb in ("EHLO", "HELO", "STARTTLS", "AUTH", "MAIL", "RCPT", "DATA", "RSET"):
    setattr(_Session, f"smtp_{_verb}", _moody(_verb))


class MoodyServer(Controller):
    def __init__(self, authority_file, *, tls=True, host="127.0.0.1", **options):
        authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.cert_pem.write_to_path(authority_file)
        authority.issue_cert(host).configure_cert(context)
        options |= {"tls_context": context if tls else None, "auth_require_tls": False}
        super().__init__(self, host, free_port(), authenticator=self._log_in, **options)
        self.replies, self.heard, self.received, self.logins = {}, [], [], []
        self.connections, self.before_greeting = 0, None

    def factory(self):
        return _Session(self.handler, **self.SMTP_kwargs)

    def url(self, scheme="smtp+starttls", password="p%40ssword"):
        return f"{scheme}://nidan:{password}@{self.hostname}:{self.port}"

    def _log_in(self, _server, session, _envelope, mechanism, data):
        self.logins.append((mechanism, data.password.decode(), session.ssl is not None))
        return AuthResult(success=True)

    async def handle_DATA(self, _server, _session, envelope):
        if "content" not in self.replies:
            self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.replies.get("content", "250 OK")
