"""Brings users who exist up to date with a file, through the rules that their page uses."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import select

from ..accounts import claims, groups
from ..accounts.ldap import caution
from ..accounts.visits import Visit
from ..admin import rescue, user_admin
from ..admin.authority import Authority, managing, require
from ..primitives import typed
from ..primitives.i18n import N_, _
from ..primitives.identity import address_key
from ..primitives.refusals import Forbidden, Invalid, NotFound
from ..store.database import db, rehearsal
from ..store.models import Enrollment, Group, Membership, Permission, Role, User
from . import limits
from .checking.end_dates import UNCLEAR
from .checking.entries import Entry
from .findings import Problem, listed
from .outcome import Change, Plan

AT_ONCE = 1000

_USERS = (
    select(
        *(
            User.username_key,
            User.id,
            User.username,
            User.name,
            User.email,
            User.email_key,
            User.ends,
        ),
        *(
            User.given_name,
            User.family_name,
            User.active,
            User.role,
            User.directory_id,
            Enrollment.user_id.label("enrolled"),
        ),
    )
    .outerjoin(Enrollment)
    .where(~User.temporary)
)
_LOCAL_GROUPS = (
    select(Membership.user_id, Group.key, Group.name)
    .join(Group)
    .where(Group.directory_id.is_(None))
    .order_by(Group.key)
)
_LABELS = {
    "name": N_("Display name"),
    "given_name": N_("First name"),
    "family_name": N_("Last name"),
    "email": N_("E-mail address"),
    "groups": N_("Groups"),
    "ends": N_("Last day"),
}


def leave_out_former(plan: Plan) -> None:
    """Add no one under a name that was given up: an old file would bring a leaver back."""
    former = claims.former_holders([entry.key for entry in plan.new])
    if names := listed([entry.username for entry in plan.new if entry.key in former]):
        plan.notes.append(
            _(
                "These users were deleted or renamed, so an update does not add them: %(names)s",
                names=names,
            )
        )
        plan.new = [entry for entry in plan.new if entry.key not in former]
        plan.renamed = set(former.values())


def compare(by: Authority, plan: Plan, *, unverified: bool) -> None:
    """Turn those of the plan's skipped users who differ into changes, as its mode allows."""
    mode = plan.mode
    if mode.enroll:
        require(by, Permission.GIVE_SECOND_STEP)
    stored = {row.username_key: row for row in db.session.execute(_USERS)}
    member_of: dict[int, dict[str, str]] = defaultdict(dict)
    for user_id, key, name in db.session.execute(_LOCAL_GROUPS):
        member_of[user_id][key] = name
    absent = {row.id: row for row in stored.values() if row.active and not row.directory_id}
    active, same, inactive, theirs = len(absent), [], [], []
    for entry in plan.skipped:
        # Release 0.2.0 told apart some names that now have one key.
        row = stored.get(typed.key(entry.username)) or stored.get(entry.key)
        if row and (change := _change(plan, entry, row, member_of.get(row.id, {}))):
            plan.changes.append(change)
        else:
            same.append(entry)
        absent.pop(row.id if row else 0, None)
        theirs += [row.username] if row and row.directory_id else []
        inactive += (
            [row.username] if row and entry.active and not (row.active or row.directory_id) else []
        )
    plan.skipped = same
    for user_id in plan.renamed:
        absent.pop(user_id, None)
    if mode.update and theirs:
        note = _(
            "These are the directory's users, so the file does not update them: %(names)s",
            names=listed(theirs),
        )
        plan.notes.append(note)
    _doubt_addresses(plan, unverified)
    if mode.update and plan.is_sound:  # Or a row that was refused would count as missing.
        plan.inactive = inactive
        _settle_missing(plan, list(absent.values()), active)
    plan.problems += _refusals(by, plan.changes) if plan.is_sound else []


def _change(plan: Plan, entry: Entry, row: Any, own: dict[str, str]) -> Change | None:
    fields, updates = {}, plan.mode.update and not row.directory_id
    if updates:
        for name in ("name", "given_name", "family_name"):
            if (
                (text := getattr(entry, name))
                and text != getattr(row, name)
                and not (name == "name" and entry.has_half_name and row.name)
            ):
                fields[name] = getattr(row, name), text
        if entry.email not in ("", row.email) and address_key(entry.email) != row.email_key:
            fields["email"] = row.email, entry.email
        if entry.groups and entry.groups.keys() != own.keys():
            old, new = (", ".join(map(groups.quoted, one.values())) for one in (own, entry.groups))
            fields["groups"] = old, new
        if entry.ends not in (None, UNCLEAR) and entry.last_day != row.ends:
            fields["ends"] = row.ends or "", entry.last_day or ""
    deactivates = updates and row.active and not entry.active
    enrolls = plan.mode.enroll and bool(entry.totp_secret) and not row.enrolled
    if not (fields or deactivates or enrolls):
        return None
    return Change(row.id, row.username, fields, deactivates, enrolls, entry.unverified, entry)


def _doubt_addresses(plan: Plan, every: bool) -> None:
    """Vouch for no new address that someone else has too, as for a new user's."""
    keys = {
        at: address_key(change.fields["email"][1])
        for at, change in enumerate(plan.changes)
        if "email" in change.fields
    }
    times = Counter([*keys.values(), *(address_key(entry.email) for entry in plan.new if keys)])
    for at, key in keys.items():
        change = plan.changes[at]
        if every or times[key] > 1 or claims.on_addresses([key], change.user_id):
            plan.changes[at] = replace(change, unverified=True)


def _settle_missing(plan: Plan, missing: list[Any], active: int) -> None:
    leaving = [row for row in missing if plan.mode.deactivate_missing and row.role == Role.USER]
    if caution.is_too_many(len(leaving), active) and not plan.mode.force:
        message = _(
            "Nothing was changed: %(count)d of %(all)d active users are not in the file, so it may "
            "be incomplete. If it is right, run the command with --force. They are: %(names)s",
            count=len(leaving),
            all=active,
            names=listed([row.username for row in leaving]),
        )
        raise limits.refusal(message)
    plan.changes += [Change(row.id, row.username, deactivates=True) for row in leaving]
    gone = {row.id for row in leaving}
    plan.missing = [row.username for row in missing if row.id not in gone]


def _refusals(by: Authority, changes: Sequence[Change]) -> list[Problem]:
    """Make each change and undo it, so that the preview names all that the rules would refuse."""
    problems = []
    for batch in batches(changes):
        with rehearsal():
            for change in batch:
                try:
                    make(by, change)
                except (Invalid, Forbidden, NotFound) as refusal:
                    line, file = (change.entry.line, change.entry.file) if change.entry else (0, "")
                    problems.append(
                        Problem(line, refusal.field, refusal.message, file, None, change.username)
                    )
    return problems


def batches(changes: Sequence[Change]) -> Iterator[Sequence[Change]]:
    return (changes[start : start + AT_ONCE] for start in range(0, len(changes), AT_ONCE))


def make(by: Authority, change: Change) -> None:
    with managing(by, change.user_id) as user:
        if (change.deactivates or change.enrolls) and isinstance(by, Visit) and by.user == user:
            raise Invalid(_("This would end your own session. Do it on your own pages."))
        if change.deactivates and change.entry and change.entry.ends == UNCLEAR:
            raise Invalid(
                _("Enter a date as year, month and day, such as 2030-04-01."), field="ends"
            )
        if change.fields:
            new: dict[str, Any] = {name: value for name, (_old, value) in change.fields.items()}
            new |= {"groups": [new["groups"]]} if "groups" in new else {}
            user_admin.edit(by, user.id, replace(user_admin.Details.of(user), **new))
            if "email" in new and change.unverified:
                user.email_verified = False
        if change.enrolls and (entry := change.entry) and entry.totp_secret:
            rescue.give_app(by, user.id, entry.totp_secret, entry.parameters)
        if change.deactivates:
            user_admin.deactivate(by, user.id)


def in_words(change: Change) -> list[str]:
    none = _("none")
    words = [
        f"{_(_LABELS[name])}: {old or none} → {new or none}"
        for name, (old, new) in change.fields.items()
    ]
    words += [_("The new address is not confirmed.")] * (
        change.unverified and "email" in change.fields
    )
    words += [_("Gets the authenticator secret, and is logged out.")] * change.enrolls
    if change.deactivates:
        words.append(
            _("Is deactivated.") if change.entry else _("Is not in the file, and is deactivated.")
        )
    return words
