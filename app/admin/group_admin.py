"""Listing, renaming and deleting groups, with everything that depends on them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import selectinload

from ..accounts import groups
from ..accounts.apps import AnyApp
from ..accounts.visits import Visit
from ..notices.audit import from_to, record
from ..notices.events import Event
from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, Invalid, NotFound
from ..store.database import db, transaction
from ..store.models import (
    BEYOND_ADMINS,
    App,
    AppGroup,
    AppSentGroup,
    Base,
    ClientClaim,
    ClientGroup,
    ClientSentGroup,
    Group,
    Membership,
    OidcClient,
    PasskeyDemand,
    Permission,
    User,
)
from ..twostep import enforcement
from . import passkey_rule, site_policy
from .authority import Authority, administering, require
from .bulk import actions as bulk_actions

# Every table that names a group.
_LINKS = (
    Membership,
    AppGroup,
    ClientGroup,
    PasskeyDemand,
    AppSentGroup,
    ClientSentGroup,
    ClientClaim,
)


@dataclass
class Use:
    """What a group decides."""

    # The hosts behind the gate, and the names of OpenID Connect clients.
    apps: list[str] = field(default_factory=list)
    clients: list[str] = field(default_factory=list)
    enforced: bool = False
    # Those of the apps and clients that admit no other group.
    only_group_of: list[str] = field(default_factory=list)
    # The apps and clients whose claims or limit on groups name it, and those that hear of no other.
    told: list[str] = field(default_factory=list)
    only_one_told: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Every app and client that depends on the group in any way."""
        return list(dict.fromkeys([*self.apps, *self.clients, *self.told]))


@dataclass(frozen=True)
class Summary:
    group: Group
    members: int
    use: Use


def uses() -> dict[str, Use]:
    """Map the key of each group that an app, a client or enforcement uses to that use."""
    found: dict[str, Use] = defaultdict(Use)
    apps = select(App.host, AppGroup.group_key).join(AppGroup).order_by(App.host)
    clients = select(OidcClient.name, ClientGroup.group_key).join(ClientGroup)
    for kind, query in (("apps", apps), ("clients", clients.order_by(OidcClient.name_key))):
        keys_of = defaultdict(list)
        for name, key in db.session.execute(query):
            getattr(found[key], kind).append(name)
            keys_of[name].append(key)
        for name, keys in keys_of.items():
            if len(keys) == 1:
                found[keys[0]].only_group_of.append(name)
    for name, sent in (
        *((app.host, app.sent_groups) for app in _with(App, AppSentGroup)),
        *((client.name, client.sent_groups) for client in _with(OidcClient, ClientSentGroup)),
    ):
        for group in sent:
            found[group.key].told.append(name)
            found[group.key].only_one_told += [name] * (len(sent) == 1)
    for name, key in db.session.execute(
        select(OidcClient.name, ClientClaim.group_key).join(ClientClaim)
    ):
        found[key].told.append(name)
    for key in (*enforcement.from_page().groups, *passkey_rule.current().groups):
        found[key].enforced = True
    return dict(found)


def _with(kind: type[AnyApp], link: type[Base]) -> Iterable[AnyApp]:
    limited = select(kind).join(link).options(selectinload(kind.sent_groups))
    return db.session.scalars(limited).unique()


def summaries(search: str = "") -> list[Summary]:
    """Describe each group whose name holds the text."""
    counts = select(Membership.group_key, func.count()).group_by(Membership.group_key)
    members, used, text = dict(db.session.execute(counts).all()), uses(), typed.key(search)
    return [
        Summary(group, members.get(group.key, 0), used.get(group.key, Use()))
        for group in groups.every()
        if text in group.key
    ]


def summary(name: str) -> Summary:
    key = typed.key(name)
    group = db.session.get(Group, key, populate_existing=True) if typed.is_storable(key) else None
    if group is None:
        raise NotFound(_("There is no group named %(name)s.", name=typed.name(name)))
    members = db.session.scalar(select(func.count()).where(Membership.group_key == key)) or 0
    return Summary(group, members, uses().get(key, Use()))


def member_names(group: Group) -> list[str]:
    members = select(User.username).join(Membership).filter_by(group_key=group.key)
    return list(db.session.scalars(members.order_by(User.username_key)))


def rename(by: Authority, old_name: str, new_name: str) -> Group:
    """Give the group a name that is free. Two groups are never merged: each would gain access."""
    with administering(by, Permission.MANAGE_GROUPS, groups.LOCK):
        group = summary(old_name).group
        require_may_change(by, group)
        names = groups.split([new_name])
        if len(names) != 1 or any(groups.quoted(name) != name for name in names.values()):
            raise Invalid(_("Enter one name, without a comma or a semicolon."), field="groups")
        [(key, name)] = names.items()
        if db.session.get(Group, key) not in (None, group):
            raise Invalid(_("That group name is taken."), field="groups")
        if name != group.name:
            record(Event.GROUP_RENAMED, by.actor, detail=from_to(group.name, name))
        return move(group, name)


def move(group: Group, name: str) -> Group:
    """Give the group a new name with all its access, for callers that have settled who may."""
    with transaction(groups.LOCK):
        old_key, new_key, directory_id = group.key, typed.key(name), group.directory_id
        for action in bulk_actions.on_group(old_key):
            action.group_name = name
        if new_key == old_key:
            group.name = name
            return group
        db.session.add(moved := Group(key=new_key, name=name))
        db.session.flush()
        for link in _LINKS:
            db.session.execute(update(link).filter_by(group_key=old_key).values(group_key=new_key))
        _remove_row(group)
        moved.directory_id = directory_id
        policy = enforcement.from_page()
        if (renamed := policy.with_group_renamed(old_key, new_key)) != policy:
            enforcement.store(renamed)
        return moved


def remove(by: Authority, name: str) -> None:
    """Delete the group, and take it from its members, apps, clients and enforcement."""
    with administering(by, Permission.MANAGE_GROUPS, groups.LOCK):
        doomed = summary(name)
        require_may_remove(by, doomed)
        group, policy = doomed.group, enforcement.from_page()
        if doomed.use.enforced:
            rest = (g for g in groups.every() if g.key in policy.groups and g is not group)
            site_policy.set_enforcement(by, policy.level, groups.listed(rest), policy.starts or "")
        if group.key in (rule := passkey_rule.current()).groups:
            rest = (g for g in groups.every() if g.key in rule.groups and g is not group)
            passkey_rule.change(by, rule.admins, groups.listed(rest), rule.starts)
        who = f" users={', '.join(member_names(group))}" if doomed.members else ""
        record(Event.GROUP_DELETED, by.actor, detail=f"{group.name} members={doomed.members}{who}")
        for action in bulk_actions.on_group(group.key):
            bulk_actions.cut_short(action)
        for link in _LINKS:
            db.session.execute(delete(link).filter_by(group_key=group.key))
        _remove_row(group)


def require_may_change(by: Authority, group: Group) -> None:
    """Refuse a directory's group, and an admin who would change their own or a system admin's.

    Apps are told the names of a user's groups, so a rename can grant as much as joining can.
    """
    require(by, Permission.MANAGE_GROUPS)
    if group.directory_id:
        raise Invalid(_("This group belongs to the directory. Change it there."))
    members = select(User.id).join(Membership).filter_by(group_key=group.key).limit(1)
    is_own = isinstance(by, Visit) and db.session.scalar(members.where(User.id == by.user_id))
    if is_own and not by.may(Permission.CHANGE_OWN_GROUPS):
        raise Forbidden(_("You are in this group, so only a system admin can change it."))
    if not by.may(Permission.MANAGE_SYSADMINS) and db.session.scalar(
        members.where(User.role.in_(BEYOND_ADMINS))
    ):
        raise Forbidden(
            _("Only a system admin can change a member of this group, and so the group.")
        )


def require_may_remove(by: Authority, doomed: Summary) -> None:
    """Refuse a deletion that is not allowed. An app that lost its last group would admit all."""
    require_may_change(by, doomed.group)
    if not by.may(Permission.DELETE_USED_GROUPS) and doomed.use != Use():
        raise Forbidden(
            _("An app or enforcement uses this group, so only a system admin can delete it.")
        )
    if doomed.use.only_one_told:
        raise Invalid(
            _(
                "Without this group, these would be told of every group: %(apps)s. Change what "
                "each is told first.",
                apps=", ".join(doomed.use.only_one_told),
            )
        )
    if doomed.use.only_group_of:
        raise Invalid(
            _(
                "Without this group, every user could open: %(apps)s. Give each another group "
                "first, or remove it.",
                apps=", ".join(doomed.use.only_group_of),
            )
        )


def _remove_row(group: Group) -> None:
    db.session.delete(group)
    db.session.flush()
    # Users and apps that are loaded would otherwise keep it in their lists.
    db.session.expire_all()
