"""Keeps what the directory says of a password's end, to warn its owner after the login."""

from sqlalchemy import update

from ...ldap.entries import Outlook
from ...primitives import clock
from ...primitives.i18n import _, ngettext
from ...store.database import db, transaction
from ...store.models import User
from ...store.models.ldap import LdapAccount
from .. import users


def note(user_id: int, outlook: Outlook) -> None:
    account = db.session.get(LdapAccount, user_id)
    if account is None or (
        account.grace_logins == outlook.grace_logins
        and abs((account.password_ends_at or 0) - (outlook.ends_at or 0)) < clock.MINUTE
    ):
        return
    with transaction(users.lock_of(user_id)):
        own = update(LdapAccount).filter_by(user_id=user_id)
        db.session.execute(
            own.values(password_ends_at=outlook.ends_at, grace_logins=outlook.grace_logins)
        )


def warning(user: User) -> str:
    """Return a sentence on the password's end, or nothing if that is not near."""
    account = db.session.get(LdapAccount, user.id) if user.directory_id else None
    if account is None:
        return ""
    if (left := account.grace_logins) == 0:
        return _(
            "Your password has expired, and the directory will not accept it again. If it cannot "
            "be changed now, ask your help desk before you log out."
        )
    if left:
        message = ngettext(
            "Your password has expired. The directory will accept it %(num)d more time, so change "
            "it now.",
            "Your password has expired. The directory will accept it %(num)d more times, so change "
            "it now.",
            left,
        )
        return message % {"num": left}
    if (ends_at := account.password_ends_at) is None:
        return ""
    return _(
        "Your password expires at %(time)s. Change it before then.", time=clock.as_text(ends_at)
    )
