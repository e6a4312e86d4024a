"""Runs a sync: when it is due or asked for, and on one worker at a time."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from sqlalchemy import select

from ..accounts.ldap import caution, service, status
from ..accounts.ldap.status import Report
from ..admin import user_list
from ..admin.authority import Authority, require_ready
from ..ldap import reader as ldap
from ..ldap.entries import DirectoryError, Linked, Person
from ..notices.audit import SERVER, Actor, record
from ..notices.events import Event
from ..primitives import allocator, clock, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store import site_values
from ..store.database import db, transaction
from ..store.models import Permission, User
from ..twostep import enforcement
from . import plans
from .applying import Applier

# A worker that dies in a sync holds up the others for this long.
LEASE_SECONDS = 2 * clock.MINUTE
RETRY_SECONDS = clock.MINUTE
SWITCH_SECONDS = 0.0002

_USUAL_SWITCH = sys.getswitchinterval()
_LEASE = "ldap_sync_lease"

log = logging.getLogger("nidan")


class _Overtaken(Invalid):
    """An admin has started another sync."""


class _Lease:
    """The right to sync. Making one takes it from whoever has it, who stops at their next step."""

    def __init__(self) -> None:
        self._token = tokens.new_token()
        self._write()

    def _write(self) -> None:
        with transaction(_LEASE):
            self._renewed_at = clock.now()
            site_values.write(_LEASE, {"token": self._token, "at": self._renewed_at})

    def _is_mine(self) -> bool:
        return bool(site_values.read(_LEASE, {}).get("token") == self._token)

    def confirm(self) -> None:
        """Raise if another sync has taken over. In a transaction, none can until that ends."""
        with transaction(_LEASE):
            if not self._is_mine():
                raise _Overtaken(_("Another sync has taken over, and finishes the work."))
            if self.is_ageing():
                self._write()

    def is_ageing(self) -> bool:
        return clock.now() - self._renewed_at > LEASE_SECONDS / 4

    def keep(self) -> None:
        """Renew the lease if it is ageing, during a long read of the directory."""
        if self.is_ageing():
            self.confirm()

    def release(self) -> None:
        with transaction(_LEASE):
            if self._is_mine():
                site_values.remove(_LEASE)


def require_directory() -> None:
    if not settings().ldap_url:
        raise Invalid(_("LDAP_URL is not set, so there is no directory."))


def is_running() -> bool:
    lease = site_values.read(_LEASE)
    return lease is not None and abs(clock.now() - lease["at"]) < LEASE_SECONDS


def run(by: Authority, *, force: bool = False, ticket: str = "") -> Report:
    """Sync at once. `force`, or the ticket of a held sync, also applies what would be held."""
    require_ready(by, Permission.MANAGE_DIRECTORY)
    require_directory()
    return _run(_Lease(), by.actor, force, ticket, insist=True)


def preview(*, force: bool = False) -> Report:
    """Say what a sync would do."""
    require_directory()
    try:
        return _plan(None, force, "", insist=True).report()
    except DirectoryError as error:
        raise _unchanged(error) from None


def run_if_due() -> bool:
    """Sync if it is time and no other worker has begun, and say whether this one did."""
    if not _is_due():
        return False
    with transaction(_LEASE):
        if not _is_due():
            return False
        lease = _Lease()
    try:
        report = _run(lease, SERVER, False, "")
    except Invalid as refusal:
        log.warning("Directory sync: %s", refusal.message)
    else:
        if report.held:
            log.warning("Directory sync: shutting out %d users is held for an admin.", report.held)
        if report.kept_out:
            log.warning("Directory sync: %s", report.why_kept_out)
    return True


def _is_due() -> bool:
    if not settings().ldap_url:
        return False
    last = status.read()
    pause = RETRY_SECONDS if last.error else settings().ldap_sync_minutes * clock.MINUTE
    return abs(clock.now() - (last.tried_at or 0)) >= pause and not is_running()


def _run(lease: _Lease, by: Actor, force: bool, ticket: str, insist: bool = False) -> Report:
    started = clock.now()
    try:
        with _giving_way():
            report = _carry_out(_plan(lease, force, ticket, insist), lease)
        with transaction(_LEASE):
            lease.confirm()
            _note(by, report)
            status.write(status.Status(started, "", clock.now(), report))
        return report
    except _Overtaken:
        raise
    except Exception as error:
        # Every kind of error is recorded, or each worker would try again at once.
        cause = str(error) if isinstance(error, DirectoryError) else type(error).__name__
        with transaction(_LEASE):
            status.write(replace(status.read(), tried_at=clock.now(), error=cause))
        if isinstance(error, DirectoryError):
            raise _unchanged(error) from None
        raise
    finally:
        lease.release()


@contextmanager
def _giving_way() -> Iterator[None]:
    """Switch threads more often during a sync, and give its memory back afterwards.

    A request gives up the interpreter's lock at every column that it reads. Beside a thread that
    only computes, it would wait 5 ms to get it back each time.
    """
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(_USUAL_SWITCH)
        allocator.trim()


def _carry_out(plan: plans.Plan, lease: _Lease) -> Report:
    Applier(plan, lease.confirm).apply()
    return plan.report()


def _plan(lease: _Lease | None, force: bool, ticket: str, insist: bool) -> plans.Plan:
    before, keep = plans.Before.take(), lease.keep if lease else None
    linked = Linked(set(db.session.scalars(select(User.directory_id))), before.group_ids)

    def work(reader: ldap.Reader) -> plans.Plan:
        def hidden_of(person: Person, attributes: list[str]) -> list[str]:
            if keep:
                keep()
            return reader.hidden(person, attributes)

        roster = reader.roster(keep)
        plan = plans.make(roster, before, force=force, ticket=ticket, hidden_of=hidden_of)
        if not force:
            _refuse_hidden_parts(plan)
        return plan

    return service.ask(work, ldap.SYNC_SECONDS, linked, insist=insist)


def _refuse_hidden_parts(plan: plans.Plan) -> None:
    """Refuse a plan in which all groups or addresses vanish, as with a lost right to read them."""
    roster, lost = plan.roster, sum(len(one.left) for one in plan.regrouped)
    if caution.groups_are_hidden(
        shows_groups=bool(roster.groups), shows_members=roster.shows_members, lost=lost
    ):
        missing = "no one in any group"
    elif plan.lost_addresses > caution.FEW and not any(p.emails for p in roster.people.values()):
        missing = "no one's e-mail address"
    else:
        return
    raise DirectoryError(
        f"The directory shows {missing}. Check the service account's rights. "
        "If that is true, run: nidan directory sync --force"
    )


def _note(by: Actor, report: Report) -> None:
    """Write the audit rows of a sync. One that changed nothing leaves none."""
    if report.added or report.changed or report.shut_out or report.groups_changed:
        detail = f"added={report.added} changed={report.changed} shut_out={report.shut_out}"
        record(Event.DIRECTORY_SYNCED, by, detail=detail)
        site_values.remove(user_list.TOTALS)
        enforcement.look_for_mail()
    if report.waits and report.ticket != status.read().report.ticket:
        record(Event.DIRECTORY_SYNC_HELD, by, detail=f"users={report.held + report.kept_out}")


def _unchanged(error: DirectoryError) -> Invalid:
    return Invalid(_("Nothing was changed. %(cause)s", cause=error))
