"""Makes one user of the rows that name them: in several files, or one row for each group."""

from dataclasses import replace

from ...accounts import groups
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from . import end_dates
from .entries import Entry

_SINGLE = ("name", "email", "password_hash", "totp_secret")


def is_repeat(first: Entry, other: Entry) -> bool:
    """Tell whether two rows of one file are one user, as a join of tables repeats them."""
    same = ("username", "name", "email", "role", "active", "password_hash")
    return all(getattr(first, name) == getattr(other, name) for name in same)


def joined(first: Entry, other: Entry) -> Entry:
    """Merge two rows of one user. Either can deactivate, and other values must not conflict."""
    clashes = [
        name
        for name in _SINGLE
        if (ours := getattr(first, name)) and (theirs := getattr(other, name)) and ours != theirs
    ]
    if first.has_role and other.has_role and first.role != other.role:
        clashes.append("role")
    if first.totp_secret and other.totp_secret and first.parameters != other.parameters:
        clashes.append("totp_secret")
    if clashes:
        message = _("This user has another value on line %(line)d.", line=first.line)
        raise Invalid(f"{message} ({first.file})" if first.file else message, field=clashes[0])
    names = first.groups | {k: name for k, name in other.groups.items() if k not in first.groups}
    if len(names) > groups.MOST_GROUPS:
        groups.split(map(groups.quoted, names.values()))  # Raises: too many groups.
    return replace(
        first,
        # The file with the password has the name as its user types it, whichever comes first.
        username=other.username if other.password_hash else first.username,
        name=first.name or other.name,
        has_half_name=(first if first.name else other).has_half_name,
        given_name=first.given_name or other.given_name,
        family_name=first.family_name or other.family_name,
        email=first.email or other.email,
        role=first.role if first.has_role else other.role,
        has_role=first.has_role or other.has_role,
        groups=names if other.groups else first.groups,
        active=first.active and other.active,
        password_hash=first.password_hash or other.password_hash,
        totp_secret=first.totp_secret or other.totp_secret,
        parameters=first.parameters if first.totp_secret else other.parameters,
        two_step=first.two_step or other.two_step,
        unconfirmed=first.unconfirmed or other.unconfirmed,
        ends=end_dates.earlier(first.ends, other.ends),
        unverified=first.unverified or other.unverified,
    )
