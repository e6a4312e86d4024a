"""Browsers that skip the code at login, for a while. They never skip an unlock."""

from collections.abc import Sequence

from sqlalchemy import delete, select, update

from ..accounts import profile, sessions
from ..accounts.visits import Visit, acting
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, tokens
from ..store import site_values
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import GRANTS, Role, Session, TrustedBrowser, User

DAYS = "trusted_browser_days"
LONGEST_DAYS = 90


def allowed_days() -> int:
    """Return for how many days a browser may be trusted: 0 while that is off."""
    return int(site_values.read(DAYS, 0))


def days_for(role: str) -> int:
    return allowed_days() if not GRANTS[Role(role)] else 0


def trust(visit: Visit, session_token: str) -> str | None:
    """Trust the browser that has just passed the second step, if allowed, and return its token."""
    with acting(visit, needs_unlock=False) as user:
        if not (days := days_for(user.role)):
            return None
        # Derived, so that a double submit trusts the browser once.
        token, now = keyring().derive("trusted browser", session_token), clock.now()
        if _live(user, [token]) is None:
            db.session.add(
                TrustedBrowser(
                    user_id=user.id,
                    token_hash=tokens.digest(token),
                    address=visit.client.address,
                    agent=visit.client.agent,
                    created_at=now,
                    expires_at=now + days * clock.DAY,
                )
            )
            announce(Event.BROWSER_TRUSTED, visit.actor, user)
            # In place of any earlier trust in the same browser, so that one revocation ends all.
            db.session.execute(delete(TrustedBrowser).filter_by(id=visit.session.browser_id))
        tie(visit.session, [token])
        return token


def tie(session: Session, browser_tokens: Sequence[str]) -> None:
    """Note which trusted browser a session is in, so that revoking either ends both."""
    if browser_tokens and (browser := _live(session.user, browser_tokens)):
        with transaction():
            db.session.execute(
                update(Session).filter_by(id=session.id).values(browser_id=browser.id)
            )


def vouch_for(user: User, browser_tokens: Sequence[str]) -> bool:
    """Say whether a token is of a browser that the user trusts. Runs in the password step."""
    browser = _live(user, browser_tokens) if browser_tokens and days_for(user.role) else None
    if browser:
        browser.last_used_at = clock.now()
    return browser is not None


def trusted_since(user: User, browser_tokens: Sequence[str]) -> float:
    """Return when the browser that has just been vouched for last passed the second step."""
    browser = _live(user, browser_tokens)
    return browser.created_at if browser else 0


def of(user: User) -> list[TrustedBrowser]:
    own = select(TrustedBrowser).filter_by(user_id=user.id).order_by(TrustedBrowser.id)
    live = clock.is_running(TrustedBrowser.expires_at, allowed_days() * clock.DAY)
    return list(db.session.scalars(own.where(live)))


def revoke(visit: Visit, browser_id: int) -> bool:
    """End the trust, and the browser's sessions but for this one. Say whether it had any."""
    with acting(visit, needs_unlock=False) as user:
        own = delete(TrustedBrowser).filter_by(id=browser_id, user_id=user.id)
        if (address := db.session.scalar(own.returning(TrustedBrowser.address))) is not None:
            announce(Event.BROWSER_REVOKED, visit.actor, user, address)
        inside = [row.id for row in sessions.of(user) if row.browser_id == browser_id]
        for session_id in (others := set(inside) - {visit.session.id}):
            profile.revoke_session(visit, session_id)
        return bool(others)


def _live(user: User, browser_tokens: Sequence[str]) -> TrustedBrowser | None:
    digests = set(map(tokens.digest, browser_tokens))
    return next((browser for browser in of(user) if browser.token_hash in digests), None)
