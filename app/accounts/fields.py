"""What an account's fields may hold, whichever door fills them."""

import re
import unicodedata

from ..primitives import hosts, identity, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.models import Role

RECOVERY_ADMIN = "recovery_admin"
LONGEST_NAME = 150
LONGEST_EMAIL = 254

_MAILBOX = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_HOST_LABEL = r"[^\W_](?:[\w-]*[^\W_])?"
_EMAIL = re.compile(rf"{_MAILBOX}(\.{_MAILBOX})*@{_HOST_LABEL}(\.{_HOST_LABEL})*")

email_key = identity.address_key


def short_text(text: str, field: str, longest: int = LONGEST_NAME) -> str:
    """Return the text as one printable line, or refuse it."""
    text = typed.line(text)
    if len(text) > longest:
        raise Invalid(_("Use at most %(limit)d characters.", limit=longest), field=field)
    if not typed.is_printable(text):
        raise Invalid(_("Remove the control characters."), field=field)
    return text


def username(text: str) -> str:
    name = short_text(typed.visible(text), "username")
    if not name:
        raise Invalid(_("Enter a user name."), field="username")
    # Every name must fit in one segment of a URL's path.
    if "/" in name or name in (".", ".."):
        raise Invalid(_("A user name cannot contain a slash, or be only dots."), field="username")
    if identity.name_key(name) == RECOVERY_ADMIN:
        raise Invalid(_("That user name is reserved."), field="username")
    return name


def name_parts(given: str | None, family: str | None) -> dict[str, str]:
    """Return the user's columns for those parts of a name that are not None."""
    parts = {"given_name": given, "family_name": family}
    return {
        key: short_text(text, key, LONGEST_NAME) for key, text in parts.items() if text is not None
    }


def display_name(text: str) -> str:
    return short_text(text, "name")


def label(text: str) -> str:
    """Return the cleaned name that a user gives a token or a passkey."""
    if not (name := short_text(text, "name")):
        raise Invalid(_("Enter a name."), field="name")
    return name


def email(text: str) -> str:
    """Return the cleaned address, which may be empty."""
    address = short_text(hosts.as_typed(text).replace("。", "."), "email", LONGEST_EMAIL)
    if address and not _is_address(address):
        raise Invalid(_("Enter an e-mail address such as name@example.org."), field="email")
    return address


def _is_address(address: str) -> bool:
    mailbox, _at, domain = address.rpartition("@")
    return (
        "=?" not in address  # It would start an encoded word in a mail header (RFC 2047).
        and not any(unicodedata.category(char).startswith("S") for char in domain)
        and all(label and label == label.strip("-_") for label in domain.split("."))
        and _EMAIL.fullmatch(f"{mailbox}@{hosts.domain_name(domain) or ''}") is not None
    )


def role(text: str) -> Role:
    try:
        return Role(typed.key(text))
    except ValueError:
        raise Invalid(
            _("The role must be user, admin or sysadmin, or helpdesk or auditor."), field="role"
        ) from None
