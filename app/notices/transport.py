"""Hands mail to the SMTP server, or without one, writes it to `mail/` in the home."""

import smtplib
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from urllib.parse import unquote, urlsplit

from ..settings import settings
from ..store import files

TIMEOUT_SECONDS = 15
# A server may scan a mail before it answers. Giving up too soon would send it twice.
REPLY_SECONDS = 120
_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}

Send = Callable[[EmailMessage], object]


@contextmanager
def connected() -> Iterator[Send]:
    """Raises `OSError`, of which smtplib's and ssl's errors are kinds."""
    site = settings()
    if site.smtp_url is None:
        yield _write_file
        return
    url = urlsplit(site.smtp_url)
    host, port = str(url.hostname), url.port or _PORTS[url.scheme]
    # smtplib checks no certificate unless it is given a context that does.
    tls = ssl.create_default_context()
    if url.scheme == "smtps":
        smtp: smtplib.SMTP = smtplib.SMTP_SSL(
            host, port, site.host, timeout=TIMEOUT_SECONDS, context=tls
        )
    else:
        smtp = smtplib.SMTP(host, port, site.host, timeout=TIMEOUT_SECONDS)
    with closing(smtp):
        if url.scheme == "smtp+starttls":
            smtp.starttls(context=tls)
        if url.username:
            try:
                smtp.login(unquote(url.username), unquote(url.password or ""))
            except UnicodeError:  # Its text would quote the password.
                raise OSError("The user and password in SMTP_URL must be ASCII") from None
        if smtp.sock:
            smtp.sock.settimeout(REPLY_SECONDS)
        yield smtp.send_message
        with suppress(OSError):
            smtp.quit()


def _write_file(message: EmailMessage) -> None:
    folder = settings().home / "mail"
    files.make_private_folder(folder)
    # Named after the message, so that writing it again after a crash makes no second file.
    name = str(message["Message-ID"]).strip("<>").partition("@")[0]
    with files.replacing(folder / f"{name}.eml") as file:
        file.write(message.as_bytes())
