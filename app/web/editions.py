"""Keeps a page that was left open from acting on what its sender never saw.

Every form carries the account that it was shown to, and one that overwrites values carries their
edition. A post without these fields, as a script sends it, is taken as it is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flask import g, request

from ..primitives import tokens
from ..primitives.i18n import N_
from ..primitives.refusals import Invalid, Refusal
from .pages import field

# Returns the values that a page's form would overwrite.
Shown = Callable[[], object]


class OtherAccount(Refusal):
    default_message = N_(
        "Someone else has logged in on this browser since the page was opened, so nothing was "
        "changed."
    )


class Outdated(Invalid):
    default_message = N_("This was changed after the page was opened, so nothing was saved.")
    # Tells the page to link to itself, since a reload would send the old form again.
    has_newer_page = True


def shown_to() -> int:
    """Return the id of the user whom this page is for, logged in or half-way, or else 0."""
    return int(g.get("half_way") or (g.get("visit") and g.visit.user_id) or 0)


def is_shown_to(user_id: int) -> bool:
    return field("shown_to", str(user_id)) == str(user_id)


def require_shown_to(user_id: int) -> None:
    if not is_shown_to(user_id):
        raise OtherAccount


def of(shown: Shown) -> str:
    """Return the form's hidden `edition` field. A form that comes back keeps its own."""
    return str((g.typed or request.form).get("edition", _digest(shown)))


def is_current(shown: Shown) -> bool:
    return of(shown) == _digest(shown)


@contextmanager
def unchanged(shown: Shown) -> Iterator[None]:
    """Refuse a save from an older edition, unless it changes nothing. Use it in a transaction."""
    before = _digest(shown)
    yield
    if field("edition", before) != before != _digest(shown):
        raise Outdated


def _digest(shown: Shown) -> str:
    return tokens.digest(repr(shown()))[:16]
