"""Gives a user another name. Everything that is theirs hangs on their id, and so stays."""

from dataclasses import replace

from ..accounts import basic_auth, fields, users
from ..accounts.visits import Visit
from ..primitives import typed
from ..primitives.i18n import N_, _
from ..primitives.refusals import Invalid
from . import user_admin
from .authority import Authority, managing, require_may_assign

WARNING = N_(
    "Apps behind the gate, and some that use OpenID Connect, know people by name. Rename the user "
    "in each of them too, or they will be taken for someone else there."
)


def rename(by: Authority, user_id: int, username: str) -> bool:
    """Rename the user, and say whether that changed anything."""
    with managing(by, user_id) as user:
        if typed.name(username) == user.username:
            return False
        users.refuse_temporary(user)
        old, new = user.username, fields.username(username)
        if users.find(new) not in (None, user):
            raise Invalid(_("That user name is taken."), field="username")
        users.refuse_directory(user)
        user_admin.require_may_free_name(by, user)
        require_may_assign(by, new, "username", user)
        _refuse_pattern(old, new)
        users.rename(user, new, by.actor)
        if isinstance(by, Visit) and by.user_id == user.id:
            by.actor = replace(by.actor, name=new)  # What follows is still their own doing.
        return True


def warnings(old: str, new: str) -> list[str]:
    """Say what a finished rename may have broken."""
    found, policy = [_(WARNING)], basic_auth.policy()
    if policy.lists(old) and not policy.lists(new):
        found.append(_("The old name matched the allowlist for Basic auth. The new one does not."))
    return found


def _refuse_pattern(old: str, new: str) -> None:
    if "*" in new and typed.key(old) in map(typed.key, basic_auth.policy().users):
        message = _("This user is allowed Basic auth, where * in a name would stand for others.")
        raise Invalid(message, field="username")
