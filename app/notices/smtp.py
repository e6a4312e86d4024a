"""The SMTP dialogue of RFC 5321, in which every refusal carries its step and its reply code."""

import base64
import hmac
import io
import smtplib
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum
from ipaddress import ip_address
from typing import Any

CONNECT_SECONDS = 15
# RFC 5321, section 4.5.3.2. A server may delay its greeting to put off spammers, and scan a mail
# before it answers. Giving up then would send that mail twice.
REPLY_SECONDS = 300
RECEIPT_SECONDS = 600
SECOND = 1.0

# These replies are about the login, whichever step draws them (RFC 4954, section 6).
_LOGIN_CODES = (530, 534, 535, 538)


class Step(Enum):
    GREETING = "the connection"
    HELLO = "EHLO"
    STARTTLS = "STARTTLS"
    LOGIN = "AUTH"
    SENDER = "MAIL FROM"
    RECIPIENT = "RCPT TO"
    DATA = "DATA"
    CONTENT = "the mail's content"


class Refused(OSError):
    def __init__(self, step: Step, code: int, reply: str) -> None:
        super().__init__(f"The server answered {step.value} with {code} {reply}")
        self.step, self.code = step, code

    @property
    def permanent(self) -> bool:
        return 500 <= self.code <= 599

    @property
    def about_one_mail(self) -> bool:
        """Say whether another mail could fare better. 421 closes the connection for all."""
        return (
            self.step in (Step.RECIPIENT, Step.DATA, Step.CONTENT)
            and 400 <= self.code <= 599
            and self.code not in (421, *_LOGIN_CODES)
        )


class NoReceipt(OSError):
    """No clear reply came after a mail was sent whole, so it may have arrived."""


class NeedsTls(OSError):
    """The login was kept back, because it would have crossed a network unencrypted."""


class Dialogue(smtplib.SMTP):
    """An SMTP client that raises `OSError`, or `ValueError` for a mail that cannot be sent.

    `waiting` is called every second that a reply takes. `patience` shortens the RFC's time-outs.
    """

    _host: str

    def __init__(self, own_host: str, waiting: Callable[[Step], None], patience: int) -> None:
        super().__init__(local_hostname=_hello_name(own_host))
        self._waiting, self._patience = waiting, patience
        self.step, self._secrets = Step.GREETING, list[bytes]()

    @property
    def encrypted(self) -> bool:
        return isinstance(self.sock, ssl.SSLSocket)

    def open(self, host: str, port: int, *, tls: bool) -> None:
        self._host = host
        self.sock = socket.create_connection((host, port), min(CONNECT_SECONDS, self._patience))
        self.sock.settimeout(self._seconds())
        if tls:
            self.sock = ssl.create_default_context().wrap_socket(self.sock, server_hostname=host)
        self._require(self.getreply())
        self._hello()

    def encrypt(self) -> None:
        self.step = Step.STARTTLS
        try:
            # smtplib checks no certificate unless it is given a context that does.
            self.starttls(context=ssl.create_default_context())
        except smtplib.SMTPResponseException as error:
            raise Refused(self.step, error.smtp_code, self._words(error.smtp_error)) from None
        self._hello()

    def log_in(self, user: bytes, password: bytes) -> None:
        """Log in with UTF-8, as RFC 4616 says. smtplib's own login takes ASCII alone."""
        self.step = Step.LOGIN
        self._secrets.append(password)
        offered = self.esmtp_features.get("auth", "").upper().split()
        order = ["PLAIN", "LOGIN", "CRAM-MD5"] if self.encrypted else ["CRAM-MD5", "PLAIN", "LOGIN"]
        reply = None
        for mechanism in filter(offered.__contains__, order):
            reply = self._authenticate(mechanism, user, password)
            # Each refused password counts toward a lock-out. But many servers offer CRAM-MD5
            # that cannot check it, and 504 or 534 asks for another mechanism.
            if reply[0] not in (504, 534) and not (mechanism == "CRAM-MD5" and reply[0] >= 500):
                break
        if reply is None:
            raise OSError(
                "The server offers no login by PLAIN, LOGIN or CRAM-MD5. Many offer one only over "
                "TLS. If it needs none, remove the user from SMTP_URL."
            )
        self._require(reply)

    def log_in_by_token(self, user: bytes, token: bytes) -> None:
        """Log in by XOAUTH2. A token is too long for the line of AUTH (RFC 4954, section 4)."""
        self.step = Step.LOGIN
        self._secrets.append(token)
        if "XOAUTH2" not in self.esmtp_features.get("auth", "").upper().split():
            raise OSError("The server offers no login by XOAUTH2.")
        self._require(self.docmd("AUTH XOAUTH2"), first_digit=3)
        reply = self.docmd(self._encoded(b"user=%b\x01auth=Bearer %b\x01\x01" % (user, token)))
        if reply[0] == 334:  # Some servers explain first, and refuse after an empty line.
            reply = self.docmd("")
        self._require(reply)

    def offer(self, sender: str, options: Sequence[str] = ()) -> None:
        self.step = Step.SENDER
        self._require(self.mail(sender, options))

    def sendmail(
        self,
        from_addr: str,
        to_addrs: str | Sequence[str],
        msg: Any,
        mail_options: Sequence[str] = (),
        rcpt_options: Sequence[str] = (),
    ) -> dict[str, tuple[int, bytes]]:
        """Send a message that is already in bytes."""
        try:
            self.offer(from_addr, mail_options)
            self.step = Step.RECIPIENT
            for recipient in [to_addrs] if isinstance(to_addrs, str) else to_addrs:
                self._require(self.rcpt(recipient, rcpt_options))
            self.step = Step.DATA
            self._require(self.docmd("DATA"), first_digit=3)
            self.send(msg.replace(b"\r\n.", b"\r\n..").removesuffix(b"\r\n") + b"\r\n.\r\n")
            self.step = Step.CONTENT
            self._require(self._receipt())
        except Refused as refusal:
            if refusal.about_one_mail:
                self._start_over()
            raise
        return {}

    def leave(self) -> None:
        """Send QUIT, and wait only briefly, since the reply changes nothing."""
        self._patience = 2
        with suppress(OSError):
            self.quit()

    def getreply(self) -> tuple[int, bytes]:
        if self.sock is None:
            raise smtplib.SMTPServerDisconnected("Connection unexpectedly closed")
        if self.file is None:
            self.file = io.BufferedReader(_Replies(self._receive))
        return super().getreply()

    def _receipt(self) -> tuple[int, bytes]:
        """Return the reply to a mail's content, if it says yes or no."""
        try:
            code, words = self.getreply()
        except OSError as error:
            raise NoReceipt(f"The server did not confirm the mail: {error}") from None
        if code // 100 not in (2, 4, 5):
            self.close()  # What it says next could pass for the reply to another command.
            raise NoReceipt("The server did not confirm the mail: its reply had no fitting code.")
        return code, words

    def _receive(self, buffer: Any) -> int:
        connection, seconds = self.sock, self._seconds()
        if connection is None:
            return 0
        connection.settimeout(SECOND)
        try:
            for _second in range(seconds):
                try:
                    return connection.recv_into(buffer)
                except TimeoutError:
                    self._waiting(self.step)
        finally:
            connection.settimeout(seconds)
        raise TimeoutError(f"no answer to {self.step.value} in {seconds} seconds")

    def _seconds(self) -> int:
        return min(RECEIPT_SECONDS if self.step is Step.CONTENT else REPLY_SECONDS, self._patience)

    def _hello(self) -> None:
        self.step = Step.HELLO
        reply = self.ehlo()
        if reply[0] in (500, 501, 502, 504, 550):  # It knows no ESMTP (RFC 5321, section 3.2).
            reply = self.helo()
        self._require(reply)

    def _authenticate(self, mechanism: str, user: bytes, password: bytes) -> tuple[int, bytes]:
        plain = b"\0" + user + b"\0" + password
        if mechanism == "PLAIN":
            reply = self.docmd("AUTH PLAIN", self._encoded(plain))
        else:
            reply = self.docmd("AUTH", mechanism)
        if reply[0] == 334 and mechanism == "CRAM-MD5":
            try:
                digest = hmac.new(password, base64.b64decode(reply[1]), "md5").hexdigest()
            except ValueError:  # A broken challenge, or a system that forbids MD5.
                return self.docmd("*")
            return self.docmd(self._encoded(user + b" " + digest.encode()))
        for answer in [plain] if mechanism == "PLAIN" else [user, password]:
            if reply[0] == 334:
                reply = self.docmd(self._encoded(answer))
        return reply

    def _encoded(self, secret: bytes) -> str:
        self._secrets.append(encoded := base64.b64encode(secret))
        return encoded.decode()

    def _start_over(self) -> None:
        """Make ready for the next mail, or close, so that it finds the connection gone."""
        self.step = Step.SENDER
        try:
            self._require(self.rset())
        except OSError:
            self.close()

    def _require(self, reply: tuple[int, bytes], first_digit: int = 2) -> None:
        if reply[0] // 100 != first_digit:
            raise Refused(self.step, reply[0], self._words(reply[1]))

    def _words(self, reply: bytes | str) -> str:
        """Return the reply on one line, without the secrets that a server may quote."""
        words = reply.encode() if isinstance(reply, str) else reply
        for secret in sorted(filter(None, self._secrets), key=len, reverse=True):
            words = words.replace(secret, b"***")
        return " ".join(words.decode(errors="replace").split())


class _Replies(io.RawIOBase):
    """A stream of replies that survives time-outs, which a socket's own file does not."""

    def __init__(self, receive: Callable[[Any], int]) -> None:
        self._receive = receive

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._receive(buffer)


def _hello_name(host: str) -> str:
    """Return the host, or an address in brackets (RFC 5321, section 4.1.3)."""
    try:
        address = ip_address(host.partition("%")[0])
    except ValueError:
        return host
    return f"[{address}]" if address.version == 4 else f"[IPv6:{address}]"
