"""What users are mailed, in their language. Letters wait in the outbox; see `delivery`."""

from collections.abc import Callable

from ..primitives import clock, devices
from ..primitives.i18n import N_, _, speaking
from ..settings import settings
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Mail, User
from . import details
from .events import Event

WARNINGS = {
    Event.REPEATED_FAILURES: N_(
        "Someone who knows your password, or who is logged in as you, has failed to verify "
        "five times in a row."
    ),
    Event.NEW_BROWSER: N_(
        "Your account was logged in to from a browser that you have not used here before."
    ),
    Event.USER_RENAMED: N_("An admin changed your user name. Log in with the one below."),
    Event.ENROLLED: N_("Two-step verification was set up for your account."),
    Event.AUTHENTICATOR_CHANGED: N_(
        "A new authenticator app was connected to your account. The old one no longer works. "
        "A passkey on the old phone works until you remove it."
    ),
    Event.AUTHENTICATOR_ADDED: N_(
        "An authenticator app was added to your account. Its codes now log in too."
    ),
    Event.AUTHENTICATOR_REMOVED: N_(
        "The authenticator app was removed from your account. Your passkeys and your recovery "
        "key still work."
    ),
    Event.AUTHENTICATOR_LOST: N_(
        "The server can no longer check the codes from your authenticator app. Log in with your "
        "password and your recovery key, then set up the app again. Without a key, ask an admin."
    ),
    Event.RECOVERY_KEY_USED: N_(
        "Your emergency recovery key was used in place of a code, and a new one was issued."
    ),
    Event.RECOVERY_KEY_REPLACED: N_(
        "A new emergency recovery key was created for your account. Earlier keys no longer work."
    ),
    Event.PASS_ISSUED: N_(
        "A one-time pass was issued for your account. With your password, it logs in without your "
        "second step. It is given to you in person or by phone, and never by mail."
    ),
    Event.PASS_USED: N_("A one-time pass was used in place of a code, to log in to your account."),
    Event.PASSKEY_ADDED: N_(
        "A passkey was added to your account. It keeps working after a change of password, so "
        "if it is not yours, remove it: on your profile, open Two-step verification, then Passkeys."
    ),
    Event.PASSKEY_REMOVED: N_("A passkey was removed from your account."),
    Event.BROWSER_TRUSTED: N_(
        "A browser is now trusted, and logs in to your account without a code."
    ),
    Event.DISABLED: N_("Two-step verification was disabled for your account."),
    Event.UNENROLLED: N_(
        "An admin removed two-step verification from your account. Log in with your password "
        "and set it up again."
    ),
    Event.PASSWORD_CHANGED: N_("The password of your account was changed."),
    Event.EMAIL_CHANGED: N_("The e-mail address of your account was changed."),
    Event.TOKEN_CREATED: N_("An access token was created for your account."),
    Event.TOKEN_REVOKED: N_("An access token of your account was revoked."),
}


def send(
    user: User, event: Event, write: Callable[[], list[str]], *, to: str = "", by_name: bool = True
) -> None:
    """Put a letter in the outbox. `write` gives its paragraphs, and runs in the user's language."""
    recipient = to or user.email
    if not recipient:
        return
    site = settings()
    with speaking(user.language or user.browser_language or site.language):
        subject = f"[{site.site_name}] {event.label}"
        greeting = _("Hello %(name)s,", name=user.display_name) if by_name else _("Hello,")
        signature = f"-- \n{site.site_name}\n{site.base_url}\n"
        if site.help_contact:
            signature += f"{_('Need help? Ask here:')} {site.help_contact}\n"
        body = "\n\n".join([greeting, *write(), signature])
    now = clock.now()
    sealed = keyring().seal(Mail.body, recipient, body)
    db.session.add(
        Mail(recipient=recipient, subject=subject, body=sealed, created_at=now, due_at=now)
    )


def link(user: User, path: str) -> str:
    """Return the address of a page, which opens in the user's language before they log in."""
    return settings().base_url + path + (f"?lang={user.language}" if user.language else "")


def send_warning(
    user: User,
    event: Event,
    address: str,
    *,
    to: str = "",
    more: Callable[[], list[str]] = list,
    agent: str = "",
    detail: str = "",
) -> None:
    """Put one of `WARNINGS` in the outbox, with its audit `detail` and any `more` paragraphs."""

    def write() -> list[str]:
        facts = [
            _("Account: %(name)s", name=user.username),
            _("Time: %(time)s", time=clock.as_text(clock.now(), settings().zone)),
        ]
        if address:
            facts.append(_("From the address: %(address)s", address=address))
        if browser := devices.name_of(agent):
            facts.append(_("Browser: %(name)s", name=browser))
        advice = _("If you did not expect this, change your password and tell your admin at once.")
        return [
            f"{_(WARNINGS[event])}\n{details.in_words(event, detail)}".strip(),
            "\n".join(facts),
            *more(),
            f"{advice}\n{link(user, '/profile')}",
        ]

    send(user, event, write, to=to)
