"""Which apps a session has entered, and so which must hear of its end."""

import secrets

from sqlalchemy import bindparam, delete, select, update

from ..accounts import users
from ..store.database import db, transaction
from ..store.models import ClientSession, Grant, OidcClient, Session, User
from ..store.prepared import Prepared

_ENTERED = Prepared(
    select(ClientSession.client_id, ClientSession.sid)
    .where(ClientSession.session_id == bindparam("session"))
    .order_by(ClientSession.id)
)


def enter(grant: Grant) -> str:
    """Note that the grant's session has entered its client, and return the session's `sid`."""
    entered: dict[int, str] = dict(_ENTERED.rows(session=grant.session_id))
    origin = grant.session
    elsewhere = origin is None or (origin.address, origin.agent) != (grant.address, grant.agent)
    if grant.client_id in entered:
        if elsewhere:
            entry = {"session_id": grant.session_id, "client_id": grant.client_id}
            db.session.execute(update(ClientSession).filter_by(**entry).values(from_elsewhere=True))
        return entered[grant.client_id]
    sid = next(iter(entered.values()), secrets.token_hex(16))
    db.session.add(
        ClientSession(
            client_id=grant.client_id,
            session_id=grant.session_id,
            sid=sid,
            subject=grant.user.public_id,
            from_elsewhere=elsewhere,
        )
    )
    return sid


def any_in(session_id: int) -> bool:
    """Say whether an app depends on the session, or holds a code that does."""
    holders = (
        select(model.id).filter_by(session_id=session_id) for model in (ClientSession, Grant)
    )
    return any(db.session.scalar(holder.limit(1)) is not None for holder in holders)


def named_by(client: OidcClient, subject: str, sid: str) -> Session | None:
    """Return the session that an app knows by this `sid`, unless the app was told of its end."""
    entered = select(ClientSession.id).filter_by(
        session_id=Session.id, client_id=client.id, sid=sid
    )
    users_own = select(Session).join(User).where(User.public_id == subject)
    return db.session.scalar(users_own.where(entered.exists()))


def hand_over(digest: str, new: Session) -> None:
    """Move a browser's apps to its user's new session, and end the old one unannounced.

    `digest` is that of the browser's token. If the browser missed the answer to an earlier new
    login, its apps are with the session whose `heir_to_hash` is that digest. A session with no
    apps is left for a usual logout.
    """
    held = (Session.token_hash == digest) | (Session.heir_to_hash == digest)
    with transaction(users.lock_of(new.user_id)):
        own = select(Session.id).filter_by(user_id=new.user_id)
        if db.session.scalar(own.filter_by(id=new.id)) is None:
            return
        for old_id in filter(
            any_in, db.session.scalars(own.where(held, Session.id != new.id)).all()
        ):
            if db.session.scalar(select(Session.by_passkey).filter_by(id=old_id)):
                entries = update(ClientSession).filter_by(session_id=old_id)
                db.session.execute(entries.values(by_passkey=True))
            for model in (ClientSession, Grant):
                moved = update(model).filter_by(session_id=old_id).values(session_id=new.id)
                db.session.execute(moved)
            db.session.execute(delete(Session).filter_by(id=old_id))
            new.heir_to_hash = digest
