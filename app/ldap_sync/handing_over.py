"""What it costs to hand a local account or group to the directory."""

from sqlalchemy import delete, func, select, update

from ..accounts import users
from ..accounts.ldap import mirror, status
from ..admin import group_admin
from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.database import db
from ..store.models import AccessToken, Group, Membership, Passkey, User

MOST_NAMED = 20


def local_sysadmins() -> list[int]:
    """Return those who could log in as a system admin while the directory is down."""
    able = User.active & ~User.temporary & User.password_hash.is_not(None)
    return list(db.session.scalars(select(User.id).where(User.is_sysadmin, able)))


def refuse_last_local_sysadmin(user: User) -> None:
    if local_sysadmins() == [user.id]:
        raise Invalid(
            _(
                "%(name)s is the last system admin who can log in while the directory is down. Add "
                "another local one first.",
                name=user.username,
            )
        )


def cost_of_user(username: str) -> str:
    user = users.find(username)
    if user is None:
        return ""
    tokens, passkeys = (
        db.session.scalar(select(func.count()).where(model.user_id == user.id))
        for model in (AccessToken, Passkey)
    )
    return _(
        "%(name)s loses their password here, their sessions, access tokens (%(tokens)d) and "
        "passkeys (%(passkeys)d). The directory's user gets the account, with its role "
        "(%(role)s), groups and second step. This cannot be undone.",
        name=user.username,
        role=user.role,
        tokens=tokens,
        passkeys=passkeys,
    )


def losers(key: str, twin: Group | None) -> list[str]:
    """Return the members of a group who are not in `twin`, the directory's group of its name."""
    staying = select(Membership.user_id).filter_by(group_key=twin.key if twin else "")
    members = select(User.username).join(Membership).filter_by(group_key=key)
    return list(
        db.session.scalars(members.where(User.id.not_in(staying)).order_by(User.username_key))
    )


def cost_of_group(name: str) -> str:
    key, clashes = typed.key(name), status.read().report.clashes
    if not typed.is_storable(key) or db.session.get(Group, key) is None:
        return ""
    twins = [
        typed.key(one.instead) for one in clashes if one.instead and typed.key(one.name) == key
    ]
    twin = db.session.get(Group, twins[0]) if twins else None
    leaving, use = losers(key, twin), group_admin.uses().get(key, group_admin.Use())
    return _(
        "Members who leave %(name)s (%(count)d): %(members)s. Apps that it opens, from then on to "
        "the directory's members: %(apps)s. This cannot be undone.",
        name=name,
        count=len(leaving),
        members=", ".join(leaving[:MOST_NAMED] + ["…"] * (len(leaving) > MOST_NAMED)) or _("none"),
        apps=", ".join(use.names) or _("none"),
    )


def give_group(group: Group, entry_id: str) -> None:
    """Let the group stand for the entry, with the members of the one that has done so far."""
    db.session.execute(delete(Membership).filter_by(group_key=group.key))
    if twin := mirror.group_of(entry_id):
        if twin.key in group_admin.uses():
            message = _(
                "%(name)s is in use too. Take it out of apps and enforcement first.", name=twin.name
            )
            raise Invalid(message)
        moving = update(Membership).filter_by(group_key=twin.key)
        db.session.execute(moving.values(group_key=group.key))
        db.session.delete(twin)
        db.session.flush()
    group.directory_id = entry_id
