"""Tells when a directory's answer is too drastic to act on, for the sync and a login alike."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import func, select

from ...ldap.entries import DirectoryError, Person
from ...ldap.reader import Reader
from ...store import site_values
from ...store.database import db, release_connection
from ...store.models import Group, Membership, User
from ...store.models.ldap import LdapAccount

# The site value that says what the last sync did.
LAST_SYNC = "ldap_sync"
# A loss that hits no more users than this is believed.
FEW = 5
# So is one that hits no more than one user in this many.
SHARE = 5
_SAMPLE = 50


def is_too_many(leaving: int, of: int) -> bool:
    """Say whether shutting out so many users needs an admin's word."""
    return leaving > FEW and leaving * SHARE > of


def _last_report() -> dict[str, Any]:
    return dict(site_values.read(LAST_SYNC, {}).get("report", {}))


def is_held() -> bool:
    """Say whether the last sync left users in, because shutting them out needs an admin's word."""
    return bool(_last_report().get("held"))


def shutting_attributes() -> list[str]:
    """Return the attributes that a sync has seen shut someone out. Their absence needs proof."""
    return list(_last_report().get("shutting", ()))


def require_believable_entry(reader: Reader, person: Person, *, is_return: bool) -> None:
    """Refuse to let someone in for the first time, or again, on a state that may be hidden."""
    report = _last_report()
    release_connection()
    if hidden := reader.hidden(person, report.get("shutting", ())):
        raise DirectoryError(f"The service account may not read {', '.join(hidden)}.")
    if is_return and report.get("kept_out") and not report.get("hidden"):
        raise DirectoryError("The return of many users is held for an admin.")


def would_be_held(reader: Reader) -> bool:
    """Say whether a sync is held or, going by a sample of the users, the next one will be."""
    if is_held():
        return True
    enabled = select(User.directory_id).join(LdapAccount).where(LdapAccount.enabled)
    sample = list(filter(None, db.session.scalars(enabled.order_by(User.public_id).limit(_SAMPLE))))
    staying = sum(person.enabled for person in reader.with_ids(sample))
    return is_too_many(len(sample) - staying, len(sample))


def groups_are_hidden(*, shows_groups: bool, shows_members: bool, lost: int) -> bool:
    """Recognise a lost right to read groups or their members, which looks as if there were none."""
    return lost > 0 if not shows_groups else not shows_members and lost > FEW


def memberships_outside(group_ids: Collection[str]) -> int:
    """Count active users' memberships in every directory group but these."""
    counts = select(Group.directory_id, func.count()).join(Membership).join(User).where(User.active)
    rows = db.session.execute(counts.group_by(Group.directory_id))
    return sum(count for entry_id, count in rows if entry_id and entry_id not in group_ids)
