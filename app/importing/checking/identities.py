"""Keeps an import from giving one person's name or verified address to another."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...accounts import claims
from ...admin.authority import Authority, barred_names, reserved_addresses
from ...primitives.i18n import _
from ...primitives.identity import address_key
from ...store.models import Permission
from ..findings import Problem, listed
from . import review
from .entries import Entry


def barred(by: Authority, new: list[Entry]) -> list[Problem]:
    """Refuse each name, and each system admin's address, that this admin may not hand out."""
    if by.may(Permission.GIVE_CLAIMED_NAMES):
        return []
    problems = review.reserved(new, reserved_addresses(by))
    said = {(one.file, one.line) for one in problems if one.column == "username"}
    refusals = barred_names([entry.username for entry in new])
    return problems + [
        Problem(entry.line, "username", refusals[entry.username].message, entry.file)
        for entry in new
        if entry.username in refusals and (entry.file, entry.line) not in said
    ]


def not_their_own(new: Sequence[Entry]) -> list[Entry]:
    """Return the users whose address would be verified, though another user has it too."""
    keyed = [(entry, address_key(entry.email)) for entry in new]
    times = Counter(key for entry, address in keyed for key in {entry.key, address})
    vouched = [(entry, key) for entry, key in keyed if key and not entry.unverified]
    held = claims.on_addresses([key for _entry, key in vouched])
    return [entry for entry, key in vouched if times[key] > 1 or key in held]


def notes(by: Authority, new: Sequence[Entry], *, all_unverified: bool) -> Iterator[str]:
    claimed = (
        claims.on_names([entry.key for entry in new])
        if by.may(Permission.GIVE_CLAIMED_NAMES)
        else {}
    )
    if claimed:
        yield _(
            "These names were an earlier user's, or are another user's address, and apps may take "
            "the two for one: %(names)s",
            names=listed([entry.username for entry in new if entry.key in claimed]),
        )
    if all_unverified:
        yield _("Every address arrives unverified, so apps get none until it is confirmed.")
        return
    if shared := not_their_own(new):
        yield _(
            "Addresses that another user has too, and that arrive unverified: %(count)d. "
            "They are: %(addresses)s",
            count=len(shared),
            addresses=listed([f"{entry.email} ({entry.username})" for entry in shared]),
        )
    if marked := [entry.email for entry in new if entry.unverified and entry.email]:
        yield _(
            "Addresses that the source had not verified, and that stay unverified once imported: "
            "%(count)d. Check them: %(addresses)s",
            count=len(marked),
            addresses=listed(marked),
        )
