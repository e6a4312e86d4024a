"""Warns the owner of an access token a week before it expires, if it has ever been used."""

from functools import partial

from sqlalchemy import select

from ..notices import letters
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import _
from ..settings import settings
from ..store.database import db, transaction
from ..store.models import AccessToken, User

NOTICE = 7 * clock.DAY
BATCH = 50


def write_due() -> bool:
    """Write a batch of letters, and say whether there were any."""
    now = clock.now()
    due = (
        select(AccessToken, User)
        .join(User)
        .where(AccessToken.expires_at.between(now, now + NOTICE), ~AccessToken.expiry_mailed)
        .where(AccessToken.last_used_at.is_not(None), User.active)
        # Whoever makes a token for less than a week knows when it ends.
        .where(AccessToken.expires_at - AccessToken.created_at > NOTICE + clock.HOUR)
        .limit(BATCH)
    )
    if db.session.execute(due.limit(1)).first() is None:
        return False
    with transaction("token expiry"):
        found = db.session.execute(due).all()
        for token, user in found:
            token.expiry_mailed = True
            letters.send(user, Event.TOKEN_EXPIRING, partial(_paragraphs, user, token))
    return True


def _paragraphs(user: User, token: AccessToken) -> list[str]:
    news = _(
        "Your access token “%(name)s” expires at %(time)s. Whatever uses it will then stop.",
        name=token.name,
        time=clock.as_text(token.expires_at, settings().zone),
    )
    return [news, _("Create a new one here:") + f"\n{letters.link(user, '/profile/tokens')}"]
