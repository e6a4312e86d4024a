"""Who may administer what. The operator at the server's command line may do everything."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import select

from ..accounts import basic_auth_policy, claims, users
from ..accounts.visits import Visit, acting, require_unlocked
from ..notices.audit import COMMAND_LINE, Actor
from ..primitives import identity
from ..primitives.i18n import N_, _
from ..primitives.refusals import Forbidden, Invalid, NotFound, PasskeyNeeded, Refusal
from ..store.database import db, transaction
from ..store.models import BEYOND_ADMINS, Permission, Role, User

LOCK = users.ADMINISTRATION
RESERVED = N_(
    "That is a system admin's address, or the help desk's or an auditor's, so only a system admin "
    "can assign it."
)


@dataclass(frozen=True)
class Operator:
    actor: Actor = COMMAND_LINE

    def may(self, _permission: Permission) -> bool:
        return True


Authority = Visit | Operator
# Older programs name the least role in place of a permission.
Right = Permission | Role


def require(by: Authority, role: Right) -> None:
    needed = to_manage(role) if isinstance(role, Role) else role
    if by.may(needed):
        if isinstance(by, Visit) and by.owes_passkey:
            raise PasskeyNeeded
        return
    if Role.ADMIN.may(needed):
        raise Forbidden(_("Only an admin can do this."))
    if Role.HELPDESK.may(needed):
        raise Forbidden(_("Only the help desk or a system admin can do this."))
    raise Forbidden(_("Only a system admin can do this."))


def require_ready(by: Authority, role: Right = Permission.MANAGE_USERS) -> None:
    """Check the right and the unlock ahead of `administering`: before slow work or a long form."""
    require(by, role)
    if isinstance(by, Visit):
        require_unlocked(by)


@contextmanager
def administering(
    by: Authority, role: Right = Permission.MANAGE_USERS, *locks: str, scripts: bool = False
) -> Iterator[None]:
    """Open a transaction for someone who has this right and unlocked settings.

    With `scripts`, a caller without a session, who cannot unlock, needs the right; but what
    rests on an enrolled user's password alone is never enough.
    """
    locks = (LOCK, *locks)
    with acting(by, *locks, needs_unlock=False) if isinstance(by, Visit) else transaction(*locks):
        if scripts and isinstance(by, Visit) and by.session_id is None:
            require(by, role)
            if by.user.enrollment and not by.two_step_token:
                raise Forbidden(_("This needs a token that was made after two-step verification."))
        else:
            require_ready(by, role)
        yield


@contextmanager
def managing(
    by: Authority, user_id: int, right: Permission = Permission.MANAGE_USERS
) -> Iterator[User]:
    """Open a transaction for a change to one user. See `manageable`."""
    with administering(by, right, users.lock_of(user_id)):
        yield manageable(by, user_id, right)


def manageable(by: Authority, user_id: int, right: Permission = Permission.MANAGE_USERS) -> User:
    """Return the user, if `by` has the right. For one with any permission, it takes more."""
    require(by, right)
    user = numbered(user_id)
    if user.has_role:
        require(by, to_manage(user.role))
    return user


def may_manage(by: Authority, user: User, right: Permission = Permission.MANAGE_USERS) -> bool:
    return by.may(right) and (not user.has_role or by.may(to_manage(user.role)))


def may_read(by: Authority, user: User) -> bool:
    return by.may(Permission.READ_ANY_USER) or may_manage(by, user)


def numbered(user_id: int) -> User:
    user = users.reload(user_id)
    if user is None:
        raise NotFound(_("There is no such user."))
    return user


def to_manage(role: str) -> Permission:
    return Permission.MANAGE_SYSADMINS if role in BEYOND_ADMINS else Permission.MANAGE_USERS


def reserved_addresses(by: Authority) -> set[str]:
    """Return the addresses of those whom an admin cannot touch, unless `by` may hand those out.

    Apps link accounts by address, so whoever had one of these could pass for its owner there.
    """
    if by.may(Permission.MANAGE_SYSADMINS):
        return set()
    owned = select(User.email_key).where(User.role.in_(BEYOND_ADMINS), User.email_verified)
    return set(db.session.scalars(owned))


def require_may_assign(
    by: Authority, name_or_address: str, field: str, user: User | None = None
) -> None:
    """Refuse a name or an address that only a system admin may give to `user`, or to a new one."""
    if by.may(Permission.GIVE_CLAIMED_NAMES):
        return
    key = identity.address_key(name_or_address)
    if key in reserved_addresses(by):
        raise Invalid(_(RESERVED), field=field)
    if field == "username":
        for refusal in barred_names([name_or_address], user).values():
            raise refusal
    elif user is None or key != claims.held_by(user).address:
        for claim in claims.on_addresses([key], user.id if user else 0).values():
            raise Invalid(_left_to_sysadmins(claim), field=field)


def barred_names(names: Collection[str], user: User | None = None) -> dict[str, Refusal]:
    """Return the refusal for each of these names that only a system admin may give."""
    own = claims.held_by(user).name if user else ""
    keys = {name: key for name in names if (key := identity.name_key(name)) != own}
    claimed = claims.on_names(keys.values(), user.id if user else 0)
    barred: dict[str, Refusal] = {
        name: Invalid(_left_to_sysadmins(claimed[key]), field="username")
        for name, key in keys.items()
        if key in claimed
    }
    policy = basic_auth_policy.policy()
    if policy.users and not (user and policy.lists(user.username)):
        listed = _("That name is on the allowlist for Basic auth, which skips the second step.")
        refusal = Forbidden(_left_to_sysadmins(listed), field="username")
        barred |= dict.fromkeys(filter(policy.lists, names), refusal)
    return barred


def _left_to_sysadmins(reason: str) -> str:
    return f"{reason} {_('Only a system admin can do this.')}"
