"""Adding, changing and removing users."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ..accounts import (
    access_tokens,
    basic_auth_policy,
    claims,
    endings,
    fields,
    groups,
    passwords,
    throttle,
    users,
)
from ..accounts.endings import Change
from ..accounts.ldap import status
from ..accounts.visits import Visit
from ..notices.audit import Actor, announce, from_to
from ..notices.events import Event
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, Invalid, NotFound
from ..store import site_values
from ..store.database import db
from ..store.models import GRANTS, Group, Permission, Role, User
from ..twostep import enforcement
from . import activation
from .activation import activate as activate
from .activation import deactivate as deactivate
from .authority import (
    Authority,
    administering,
    managing,
    require,
    require_may_assign,
    require_ready,
    to_manage,
)

# The site value behind the link that creates the first system admin.
FIRST_ADMIN_LINK = "first_admin_link"


@dataclass(frozen=True)
class Details:
    """An account's fields, as they were typed."""

    name: str = ""
    email: str = ""
    role: str = Role.USER
    groups: Sequence[str] = ()
    # For these, None keeps the value, and an empty text clears it.
    ends: str | None = None
    given_name: str | None = None
    family_name: str | None = None

    @classmethod
    def of(cls, user: User) -> "Details":
        return cls(user.name, user.email, user.role, [_local_groups(user)], user.ends or "")


def named(username: str) -> User:
    user = users.find(username)
    if user is None:
        raise NotFound(_("There is no such user."))
    return user


def add(by: Authority, username: str, details: Details, password: str | None) -> User:
    """Add a user. One without a password cannot log in until they have chosen one."""
    require_ready(by)
    username = fields.username(username)
    password_hash = (
        None
        if password is None
        else passwords.hash_new(password, username, details.name, details.email)
    )
    with administering(by):
        require(by, to_manage(fields.role(details.role)))
        require_may_assign(by, username, "username")
        require_may_assign(by, fields.email(details.email), "email")
        return create(by.actor, username, details, password_hash)


def create(by: Actor, username: str, details: Details, password_hash: str | None) -> User:
    """Write a new user's row, for a caller that has settled who may add it."""
    if users.find(username):
        raise Invalid(_("That user name is taken."), field="username")
    name, email = fields.display_name(details.name), fields.email(details.email)
    user = User(
        **users.new_row(username, name, email, by),
        role=fields.role(details.role),
        groups=groups.local(groups.parse(details.groups)),
        password_hash=password_hash,
        ends=activation.end_date(details.ends or ""),
    )
    db.session.add(user)
    db.session.flush()
    detail = f"role={user.role} groups={groups.listed(user.groups)}"
    announce(Event.USER_CREATED, by, user, detail + (f" ends={user.ends}" if user.ends else ""))
    users.note_reused_names([user.username_key], by)
    after_users_were_added()
    return user


def after_users_were_added() -> None:
    site_values.remove(FIRST_ADMIN_LINK)
    enforcement.look_for_mail()


def edit(by: Authority, user_id: int, details: Details, *, vouch_for_email: bool = False) -> None:
    """Set all of the user's details, as their page sends them."""
    with _changing(by, user_id) as user:
        name, email = fields.display_name(details.name), fields.email(details.email)
        if (name, email) != (user.name, user.email):
            users.refuse_directory(user)
        if email and (email != user.email or (vouch_for_email and not user.email_verified)):
            _require_may_vouch(by, user, email)
        from_directory = [group for group in user.groups if group.directory_id]
        _set_groups(by, user, {*groups.named(groups.parse(details.groups)), *from_directory})
        users.set_name(user, name)
        users.set_name_parts(user, fields.name_parts(details.given_name, details.family_name))
        users.set_email(user, email, by.actor, vouched=vouch_for_email)
        if details.ends is not None:
            _set_ends(by, user, activation.end_date(details.ends))
        _set_role(by, user, fields.role(details.role))


def _require_may_vouch(by: Authority, user: User, email: str) -> None:
    if _is_plain_admins_own(by, user):
        message = _("Change your own address on your profile, where you confirm it by mail.")
        raise Invalid(message, field="email")
    require_may_assign(by, email, "email", user)


def _is_plain_admins_own(by: Authority, user: User) -> bool:
    return (
        isinstance(by, Visit) and by.user_id == user.id and not by.may(Permission.CHANGE_OWN_GROUPS)
    )


def change_groups(
    by: Authority, user_id: int, *, add: Sequence[str] = (), remove: Sequence[str] = ()
) -> None:
    with _changing(by, user_id) as user:
        leaving, joining = groups.parse(remove), groups.parse(add)
        for key, name in leaving.items():
            if db.session.get(Group, key) is None:
                raise Invalid(_("There is no group named %(name)s.", name=name))
            if key in joining:
                raise Invalid(_("%(name)s cannot be both joined and left.", name=name))
        joined = {*user.groups, *groups.named(joining)}
        _set_groups(by, user, {group for group in joined if group.key not in leaving})


@contextmanager
def _changing(by: Authority, user_id: int) -> Iterator[User]:
    """Open a transaction for changing the user's details, and record what it changed."""
    with managing(by, user_id) as user:
        users.refuse_temporary(user)
        before = _summary(user)
        yield user
        after = _summary(user)
        changes = [
            f"{key}: {from_to(before[key], after[key])}"
            for key in after
            if before[key] != after[key]
        ]
        if changes:
            endings.apply(Change.NEW_DETAILS, user)
            announce(Event.USER_CHANGED, by.actor, user, "; ".join(changes))
        if enforcement.demand_on(user) is None:
            user.enforcement_mailed = False
        enforcement.look_for_mail()


def _set_role(by: Authority, user: User, role: Role) -> None:
    if role == user.role:
        return
    require(by, to_manage(role))
    activation.refuse_last_sysadmin(user)
    if GRANTS[role] - (former := GRANTS[Role(user.role)]):
        endings.apply(Change.ROLE_RAISED, user)
    if former - GRANTS[role]:
        endings.apply(Change.ROLE_LOWERED, user)
    user.role = role
    if role is Role.SYSADMIN:  # A directory user may be the first.
        site_values.remove(FIRST_ADMIN_LINK)


def _set_ends(by: Authority, user: User, ends: str | None) -> None:
    if ends != user.ends and _is_plain_admins_own(by, user):
        raise Invalid(_("Only a system admin can change their own end date."), field="ends")
    user.ends = ends


def _set_groups(by: Authority, user: User, wanted: set[Group]) -> None:
    if wanted == set(user.groups):
        return
    groups.require_local(wanted ^ set(user.groups))
    # Groups decide which apps open, and whom enforcement covers.
    if _is_plain_admins_own(by, user):
        raise Forbidden(_("Only a system admin can change their own groups."))
    groups.require_few([group for group in wanted if group.directory_id is None])
    user.groups = sorted(wanted, key=lambda group: group.key)


def set_password(by: Authority, user: User, password: str) -> None:
    require_ready(by)
    users.refuse_directory(user)
    user_id, password_hash = user.id, passwords.hash_next(password, user)
    with managing(by, user_id) as user:
        users.set_password(user, password_hash, by.actor)
        throttle.clear(user)
        enforcement.look_for_mail()


def require_may_free_name(by: Authority, user: User) -> None:
    """Refuse an admin who would make way for a directory entry, which has no second step."""
    if by.may(Permission.REMOVE_SECOND_STEP) or user.enrollment is None:
        return
    if user.directory_id or status.has_entry_waiting(user.username):
        message = _(
            "This user could then come back from the directory with no second step, so only a "
            "system admin can do this. You can deactivate them."
        )
        raise Forbidden(message)


def delete(by: Authority, user_id: int) -> None:
    with managing(by, user_id) as user:
        users.refuse_temporary(user)
        require_may_free_name(by, user)
        activation.refuse_last_sysadmin(user)
        endings.apply(Change.DELETED, user)
        claims.reserve_name(user)
        if user.directory_id:  # The directory gives the name away without asking an admin here.
            basic_auth_policy.forget(user.username, by.actor)
        announce(Event.USER_DELETED, by.actor, user)
        db.session.delete(user)


def end_sessions(by: Authority, user_id: int) -> None:
    with managing(by, user_id, Permission.HELP_USERS) as user:
        endings.apply(Change.SESSIONS_ENDED, user)
        announce(Event.SESSIONS_ENDED, by.actor, user)


def revoke_token(by: Authority, user_id: int, token_id: int) -> None:
    with managing(by, user_id) as user:
        access_tokens.revoke(user, token_id, by.actor)


def _summary(user: User) -> dict[str, str]:
    return {
        "name": user.name,
        "role": user.role,
        "groups": _local_groups(user),
        "ends": user.ends or "",
        "given_name": user.given_name,
        "family_name": user.family_name,
    }


def _local_groups(user: User) -> str:
    return groups.listed(group for group in user.groups if group.directory_id is None)
