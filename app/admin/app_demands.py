"""What an app of either kind may ask beyond a second step: a passkey, and a recent step."""

from collections.abc import Sequence

from ..accounts import groups, passkey_standing
from ..primitives import quantities, typed
from ..primitives.i18n import _
from ..store.models import App, OidcClient
from ..twostep import ceremonies
from . import passkey_rule

MOST_MINUTES = 30 * 24 * 60


def apply(app: App | OidcClient, require_passkey: bool | None, fresh_minutes: str | None) -> None:
    """None leaves a value as it is, and empty minutes set no limit."""
    if require_passkey is not None:
        app.require_passkey = require_passkey
    if fresh_minutes is not None:
        text = typed.name(fresh_minutes)
        app.fresh_minutes = (
            quantities.whole_number(text, "fresh_minutes", 1, MOST_MINUTES) if text else None
        )


def of(app: App | OidcClient) -> dict[str, object]:
    """Return those that are set, as the commands' lists and the audit log show them."""
    every = {"require_passkey": app.require_passkey, "fresh_minutes": app.fresh_minutes}
    return {name: value for name, value in every.items() if value}


def in_a_word(app: App | OidcClient) -> str:
    if app.require_passkey:
        return "passkey"
    return "password" if app.allow_password_only and not app.fresh_minutes else "two-step"


def problem_with(app: App | OidcClient) -> str | None:
    return ceremonies.obstacle() if app.require_passkey else None


def word_on_passkeys(group_names: Sequence[str]) -> str:
    """Say whom an app with these groups would keep out, if it required a passkey."""
    users, holders = passkey_standing.tally_for_app(groups.parse(group_names).keys())
    word = _(
        "Users of this app with no passkey that counts: %(without)d of %(users)d. They are led "
        "through adding one, which may take 24 hours to count.",
        without=users - holders,
        users=users,
    )
    if passkey_rule.current().admins:
        return word
    advice = _(
        "Also require passkeys of admins, under Settings: an admin's code can make a new account."
    )
    return f"{word} {advice}"
