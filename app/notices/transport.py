"""Hands mail to the SMTP server, or without one, writes it to `mail/` in the home."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from email.message import EmailMessage
from email.utils import parseaddr
from functools import cache, partial
from urllib.parse import SplitResult, unquote_to_bytes, urlsplit

from ..settings import THIS_MACHINE, settings
from ..store import files
from . import smtp_token
from .smtp import RECEIPT_SECONDS, Dialogue, NeedsTls, Refused, Step

# How long a person at a terminal, and a start-up, wait for each reply.
CHECK_SECONDS = 45
START_UP_SECONDS = 3
_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465, "smtp+insecure": 25}
# These use STARTTLS if it works, and otherwise go on without.
_TLS_OPTIONAL = ("smtp", "smtp+insecure")
_WHAT_TO_SET = (
    "Name a private authority in SSL_CERT_FILE, or start SMTP_URL with smtps://, or with "
    "smtp+insecure:// to log in unencrypted."
)

Send = Callable[[EmailMessage], object]
Waiting = Callable[[Step], None]

log = logging.getLogger("nidan")


@contextmanager
def connected(waiting: Waiting = lambda _step: None) -> Iterator[Send]:
    """Yield a function that sends a mail. Raises `OSError`, of which `smtp.Refused` is a kind."""
    if settings().smtp_url is None:
        yield _write_file
        return
    with _opened(waiting, RECEIPT_SECONDS) as (dialogue, why_in_the_clear):
        if why_in_the_clear and _has_secret():
            _warn_once(_in_the_clear(why_in_the_clear))
        _log_in(dialogue)
        yield partial(_send, dialogue)


def _send(dialogue: Dialogue, message: EmailMessage) -> None:
    sender, recipient = (message[name].addresses[0].addr_spec for name in ("From", "To"))
    if (sender + recipient).isascii():  # `send_message` would turn "From" in a text into ">From".
        dialogue.sendmail(
            sender, recipient, message.as_bytes(policy=message.policy.clone(linesep="\r\n"))
        )
    else:
        dialogue.send_message(message)


def check() -> None:
    """Try the server as far as MAIL FROM, and send nothing. Raises as `connected` does."""
    with _opened(lambda _step: None, CHECK_SECONDS) as (dialogue, _why):
        _log_in(dialogue)
        sender = parseaddr(str(settings().mail_from))[1]
        if not sender.isascii() and not dialogue.has_extn("smtputf8"):
            raise OSError("It lacks SMTPUTF8, so the address in MAIL_FROM must be ASCII.")
        dialogue.offer(sender, [] if sender.isascii() else ["SMTPUTF8"])


def password_warning() -> str | None:
    """Return a warning if the login would be kept back, or go unencrypted. The probe sends none."""
    if not _has_secret() or _url().scheme not in _TLS_OPTIONAL:
        return None
    try:
        with _opened(lambda _step: None, START_UP_SECONDS) as (_dialogue, why_in_the_clear):
            return _in_the_clear(why_in_the_clear) if why_in_the_clear else None
    except NeedsTls as error:
        return str(error)
    except OSError:
        why = "unless the server offers STARTTLS, which could not be checked now"
        return _kept_back(why) if _needs_tls() else _in_the_clear(why)


@contextmanager
def _opened(waiting: Waiting, patience: int) -> Iterator[tuple[Dialogue, str]]:
    """Yield a dialogue that is past EHLO and fit for the login, and the reason if it has no TLS."""
    url = _url()
    with ExitStack() as stack:

        def greeted() -> Dialogue:
            new = stack.enter_context(closing(Dialogue(settings().host, waiting, patience)))
            new.open(str(url.hostname), url.port or _PORTS[url.scheme], tls=url.scheme == "smtps")
            return new

        dialogue, why_in_the_clear, optional = greeted(), "", url.scheme in _TLS_OPTIONAL
        if optional and not dialogue.has_extn("starttls"):
            why_in_the_clear = "because the server offers no STARTTLS"
        elif url.scheme != "smtps":
            try:
                dialogue.encrypt()
            except OSError as error:
                closing_down = isinstance(error, Refused) and error.code == 421
                if not optional or dialogue.step is not Step.STARTTLS or closing_down:
                    raise
                dialogue.close()
                why_in_the_clear = f"because STARTTLS fails ({error})"
        if why_in_the_clear and _needs_tls():
            raise NeedsTls(_kept_back(why_in_the_clear))
        if dialogue.sock is None:
            dialogue = greeted()
        yield dialogue, why_in_the_clear
        dialogue.leave()


def _log_in(dialogue: Dialogue) -> None:
    url = _url()
    user = unquote_to_bytes(url.username or "")
    if settings().smtp_oauth_token_url:
        try:
            dialogue.log_in_by_token(user, smtp_token.current().encode())
        except Refused:
            smtp_token.forget()
            raise
    elif user:
        dialogue.log_in(user, unquote_to_bytes(url.password or ""))


def _url() -> SplitResult:
    return urlsplit(settings().smtp_url or "")


def _has_secret() -> bool:
    return bool(_url().username and (_url().password or settings().smtp_oauth_token_url))


def _needs_tls() -> bool:
    url = _url()
    return _has_secret() and url.scheme != "smtp+insecure" and url.hostname not in THIS_MACHINE


def _kept_back(why: str) -> str:
    # The cause comes last, since a stored error is cut short.
    return f"The SMTP login needs verified TLS. {_WHAT_TO_SET} Mail waits {why}."


def _in_the_clear(why: str) -> str:
    return (
        f"The login of SMTP_URL travels in the clear, unencrypted, {why}. Use smtp+starttls:// "
        "or smtps://, and name a private authority in SSL_CERT_FILE."
    )


@cache
def _warn_once(warning: str) -> None:
    log.warning("%s", warning)


def _write_file(message: EmailMessage) -> None:
    folder = settings().home / "mail"
    files.make_private_folder(folder)
    # Named after the message, so that writing it again after a crash makes no second file.
    name = str(message["Message-ID"]).strip("<>").partition("@")[0]
    with files.replacing(folder / f"{name}.eml") as file:
        file.write(message.as_bytes())
