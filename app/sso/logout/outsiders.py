"""Logs people out of the apps that they may no longer enter.

It looks at the state and not at changes, so no cause can be forgotten.
"""

import time
from typing import Any

from sqlalchemy import func, select, update

from ...accounts import apps, passkey_standing
from ...store.database import db, transaction
from ...store.models import (
    ClientGroup,
    ClientSession,
    Enrollment,
    Membership,
    OidcClient,
    Session,
    User,
    Way,
)

# A large site looks less often than once a second, so that the work stays the same.
ENTRIES_A_SECOND = 5000

_ADMITTED = select(ClientGroup.group_key).where(ClientGroup.client_id == OidcClient.id)
_OWN = _ADMITTED.join(Membership, Membership.group_key == ClientGroup.group_key)
# For each entry of a session into an app that takes logouts, all that `apps.decide` asks.
# Not how fresh the second step is: that bars the next login, and ends none.
_FACTS = (
    select(
        ClientSession.id,
        _ADMITTED.exists().label("has_groups"),
        _OWN.where(Membership.user_id == Session.user_id)
        .correlate(Session, OidcClient)
        .exists()
        .label("is_member"),
        OidcClient.allow_password_only,
        select(Enrollment.user_id).filter_by(user_id=Session.user_id).exists().label("enrolled"),
        Session.way,
        OidcClient.require_passkey,
        (Session.by_passkey | ClientSession.by_passkey).label("by_passkey"),
        passkey_standing.DEMANDED_FROM.label("passkey_from"),
    )
    .join_from(ClientSession, Session)
    .join(User, User.id == Session.user_id)
    .join(OidcClient, OidcClient.id == ClientSession.client_id)
    .where(OidcClient.backchannel_logout_uri != "")
    .subquery()
)
_KIND = list(_FACTS.c)[1:]


class _Lookout:
    def __init__(self) -> None:
        self._rests_until = 0.0

    def __call__(self) -> None:
        """Turn each such entry into a logout token that waits to be sent."""
        if time.monotonic() < self._rests_until:
            return
        kinds = db.session.execute(select(func.count(), *_KIND).group_by(*_KIND)).all()
        self._rests_until = time.monotonic() + sum(row[0] for row in kinds) // ENTRIES_A_SECOND
        for _count, *kind in kinds:
            if _is_refused(kind):
                same = (
                    column.is_not_distinct_from(value)
                    for column, value in zip(_KIND, kind, strict=True)
                )
                entries = select(_FACTS.c.id).where(*same)
                ended = update(ClientSession).where(ClientSession.id.in_(entries))
                with transaction():
                    db.session.connection().execute(ended.values(session_id=None))


def _is_refused(kind: list[Any]) -> bool:
    has_groups, is_member, password_only, enrolled, way, passkey, by_passkey, passkey_from = kind
    demands = apps.Demands(["admitted"] * has_groups, password_only, passkey)
    login = apps.login_by(Way(way), ["admitted"] * is_member, enrolled=enrolled)
    login = login._replace(by_passkey=by_passkey, passkey_from=passkey_from)
    return apps.decide(demands, login) is not apps.Verdict.ALLOWED


log_out = _Lookout()
