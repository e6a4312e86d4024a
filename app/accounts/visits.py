"""A logged-in user's request, as the rules see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from ..notices.audit import Actor
from ..primitives import clock, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, NotLoggedIn, SettingsLocked
from ..store.database import db, transaction
from ..store.models import GRANTS, Permission, Role, Session, User
from . import passkey_standing, sessions, users
from .clients import Client


class Visit:
    def __init__(
        self,
        user: User,
        client: Client,
        session: Session | None = None,
        *,
        two_step: bool = False,
        highest_role: Role = Role.SYSADMIN,
    ) -> None:
        """Describe a visit. A token or Basic auth has no session, and so can never be unlocked.

        `two_step` and `highest_role` are what a token was given when it was made.
        """
        self.user = user
        self.client = client
        self.user_id = user.id
        self.session_id = session.id if session else None
        self._session = session
        self.two_step_token = two_step
        self.by_passkey = bool(session and session.by_passkey)
        self._highest_role = highest_role
        in_charge = self.may(Permission.BE_TRUSTED_WITH_ADDRESSES)
        self.actor = Actor(user.username, client.address, user.id, in_charge, client.agent)
        self.token_hash = session.token_hash if session else None
        # What the session's token becomes if a rule renews it. See `renew`.
        self.next_token = ""

    @property
    def role(self) -> Role:
        """The role that has only what both the user and the token may do."""
        return max(
            (role for role in Role if GRANTS[role] <= self._grants), key=lambda r: len(GRANTS[r])
        )

    @property
    def _grants(self) -> set[Permission]:
        return GRANTS[Role(self.user.role)] & GRANTS[self._highest_role]

    def may(self, permission: Permission) -> bool:
        return permission in self._grants

    @cached_property
    def owes_passkey(self) -> bool:
        """Whether the site demands a passkey of the user, and this visit has proved none."""
        return not self.by_passkey and passkey_standing.is_demanded_of(self.user)

    @property
    def session(self) -> Session:
        if self._session is None:
            raise Forbidden(_("This needs a login session. A token or Basic auth cannot do it."))
        return self._session

    @property
    def seconds_unlocked(self) -> int:
        return sessions.seconds_unlocked(self._session) if self._session else 0


def require_unlocked(visit: Visit) -> None:
    if not visit.seconds_unlocked:
        raise SettingsLocked


@contextmanager
def acting(visit: Visit, *locks: str, needs_unlock: bool = True) -> Iterator[User]:
    """Open a transaction under the visitor's lock, and check in it that they may still act."""
    with transaction(users.lock_of(visit.user_id), *locks):
        if visit.session_id is None:
            user = users.reload(visit.user_id)
            logged_in = user is not None and user.active
        else:
            session = db.session.get(Session, visit.session_id, populate_existing=True)
            logged_in = (
                session is not None
                and session.token_hash == visit.token_hash  # Not renewed meanwhile.
                and sessions.is_live(session)
            )
        if not logged_in:
            raise NotLoggedIn
        if needs_unlock:
            require_unlocked(visit)
        yield visit.user


def renew(visit: Visit, *, gate_too: bool) -> None:
    """Give the session `visit.next_token` as it gains rights, so that a copied cookie gains none.

    REST sets none, so scripts keep theirs.
    """
    if not visit.next_token:
        return
    session = visit.session
    session.former_hash, session.token_hash = session.token_hash, tokens.digest(visit.next_token)
    session.former_until = clock.now() + 20  # For `moved.repeat_renewal`.
    visit.token_hash = session.token_hash
    if gate_too:
        session.gate_hash = tokens.digest(tokens.gate_token(visit.next_token))


def note_step(visit: Visit, *, by_passkey: bool) -> None:
    """Count a second step for apps. Only under new tokens, or a copied cookie would rise too."""
    renew(visit, gate_too=True)
    if visit.next_token:
        visit.session.stepped_at = clock.now()
        visit.session.by_passkey |= by_passkey
