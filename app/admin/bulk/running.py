"""Carries out bulk actions. Each user has a transaction of their own, so logins pass between."""

import os
import socket
import time

from sqlalchemy import Executable, and_, bindparam, delete, select, update

from ...accounts import groups
from ...accounts.clients import Client
from ...accounts.visits import Visit
from ...notices import delivery
from ...primitives import clock
from ...primitives.i18n import speaking
from ...primitives.refusals import Refusal
from ...store.database import ROW_GONE, db, transaction
from ...store.models import BulkAction, BulkTarget, Session, User
from ..authority import LOCK, administering
from .actions import State, cut_short
from .kinds import RULES, Kind, left_out

# An action for this many users is done within the request that starts it.
AT_ONCE = 25
# After this long the background thread pauses, and waiting logins get SQLite's one write lock.
SLICE_SECONDS = 0.3
# Seconds for which one process keeps an action. Two would fill each other's pauses.
LEASE = 30


class _Confirmed(Visit):
    """The admin's visit, which counts as unlocked because it was when they confirmed the action."""

    @property
    def seconds_unlocked(self) -> int:
        return 1


class _Run:
    """One stretch of work on an action. Its queries are built once, and serve for every user."""

    def __init__(self, action: BulkAction, session: Session) -> None:
        self._by = _Confirmed(session.user, Client(action.address), session)
        self._rule, self._language = RULES[Kind(action.kind)], action.language
        self._group = groups.quoted(action.group_name)
        with speaking(action.language):
            why_not = left_out(Kind(action.kind), action.group_name, session.user)
        running = and_(
            BulkAction.id == action.id,
            BulkAction.state == State.RUNNING,
            BulkAction.group_name == action.group_name,  # After a rename the next stretch goes on.
        )
        self._action = select(BulkAction).where(running).execution_options(populate_existing=True)
        target = (BulkTarget.action_id == action.id) & (BulkTarget.user_id == bindparam("user"))
        self._next = (
            select(BulkTarget.user_id, why_not)
            .join(BulkAction)
            .outerjoin(User, User.id == BulkTarget.user_id)
            .where(running, BulkTarget.reason == "")
            .order_by(BulkTarget.user_id)
            .limit(1)
        )
        self._finish = update(BulkAction).where(running).values(state=State.FINISHED)
        self._count = update(BulkAction).where(running).values(done=BulkAction.done + 1)
        self._cross_off = delete(BulkTarget).where(target)
        self._leave_out = update(BulkTarget).where(target).values(reason=bindparam("why"))

    def step(self) -> bool:
        """Act on the next user, and say whether there may be another."""
        user_id = None
        try:
            # It checks anew that the admin is logged in, and is still an admin.
            with administering(self._by), speaking(self._language):
                if (found := db.session.execute(self._next).first()) is None:
                    _write(self._finish)
                    return False
                user_id, reason = found
                if reason:  # The user has changed since the preview.
                    _write(self._leave_out, user=user_id, why=reason)
                else:
                    self._rule.apply(self._by, user_id, self._group)
                    _write(self._cross_off, user=user_id)
                    _write(self._count)
        except ROW_GONE:  # The session has just ended.
            return False
        except Refusal as refusal:
            with transaction(LOCK):
                if user_id is None:
                    if action := db.session.scalar(self._action):
                        cut_short(action)
                    return False
                _write(self._leave_out, user=user_id, why=refusal.message)
        return True


def finish_if_small(by: Visit, action: BulkAction) -> None:
    if action.planned <= AT_ONCE:
        run = _Run(action, by.session)
        while run.step():
            pass


def run_due() -> bool:
    """Go on with an action for one slice of time, and say whether more is to do."""
    claimed = _claim()
    if claimed is None:
        return False
    run, kind, pause_at = _Run(*claimed), claimed[0].kind, time.monotonic() + SLICE_SECONDS
    while run.step() and time.monotonic() < pause_at and not must_wait(kind):
        pass
    return True


def _claim() -> tuple[BulkAction, Session] | None:
    """Take the action that has gone longest without a turn, unless another process is at work."""
    if _due() is None:
        return None
    with transaction(LOCK):
        if (action := _due()) is None:
            return None
        if (session := db.session.get(Session, action.session_id or 0)) is None:
            cut_short(action)
            return None
        action.worker, action.leased_until = _this_process(), clock.now() + LEASE
        return action, session


def _due() -> BulkAction | None:
    query = select(BulkAction).filter_by(state=State.RUNNING).order_by(BulkAction.leased_until)
    running = db.session.scalars(query.execution_options(populate_existing=True)).all()
    if any(
        a.worker != _this_process() and clock.is_running(a.leased_until, LEASE) for a in running
    ):
        return None
    return next((a for a in running if a.session_id is None or not must_wait(a.kind)), None)


def _this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()}"


def must_wait(kind: str) -> bool:
    """Say whether the outbox must empty first: a reset link must not queue behind a whole site."""
    return RULES[Kind(kind)].mails and delivery.is_crowded()


def _write(statement: Executable, **values: object) -> None:
    db.session.connection().execute(statement, values)
