"""Hands a local account or group to the directory. Nothing else ever takes one over."""

from collections.abc import Callable
from typing import TypeVar

from ..accounts import endings, groups, users
from ..accounts.endings import Change
from ..accounts.ldap import group_names, mirror, records, service, status
from ..accounts.ldap.status import Kind
from ..admin import user_admin
from ..admin.authority import Authority, administering, managing, require_ready
from ..ldap.entries import DirectoryError, GroupEntry, Person
from ..ldap.reader import Reader
from ..notices.audit import from_to, record
from ..notices.events import Event
from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.identity import name_key
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db
from ..store.models import Group, Permission, User
from ..store.models.ldap import LdapAccount
from . import handing_over
from .sync import require_directory

T = TypeVar("T")


def link_user(by: Authority, username: str) -> User:
    """Give the account to the entry of its name. It keeps its app and its recovery key.

    This also serves a directory user whose entry was deleted and made again.
    """
    require_ready(by, Permission.MANAGE_DIRECTORY)
    require_directory()
    user = user_admin.named(username)
    name = user.username.removesuffix(mirror.former_mark(user))
    user_id, former, key = user.id, user.directory_id, name_key(name)

    def find(reader: Reader) -> tuple[Person, list[GroupEntry]]:
        found = [one for one in reader.named(name) if name_key(one.username) == key]
        if former and reader.with_id(former):
            raise Invalid(_("That account is the directory's already."))
        if len(found) != 1 or not found[0].enabled:
            raise Invalid(_("The directory must have exactly one enabled user of that name."))
        return found[0], reader.groups_of(found[0])

    person, entries = _ask(find)
    with managing(by, user_id) as user:
        require_ready(by, Permission.MANAGE_DIRECTORY)
        users.refuse_temporary(user)
        handing_over.refuse_last_local_sysadmin(user)
        if user.directory_id != former or mirror.held(person.id)[0]:
            raise Invalid(_("Another account belongs to that entry. Delete that one first."))
        if former is None:
            state = {"enabled": True, "deactivated": not user.active, "revision": 0}
            db.session.add(LdapAccount(user_id=user.id, **state))
        user.directory_id, user.password_hash, user.stolen_hashes = person.id, None, ""
        db.session.flush()
        mirror.account_of(user).password_set = person.password_set
        endings.apply(Change.HANDED_OVER, user)
        record(Event.DIRECTORY_LINKED, by.actor, user, person.dn)
        mirror.change(user, records.of(person, mirror.held(person.id)[1]))
        mirror.set_groups(user.id, entries)
        _drop_clash(key, Kind.LOCAL_USER, Kind.HELD_NAME)
    return user


def link_group(by: Authority, name: str) -> None:
    """Give the group to the entry of its name. It keeps its apps, and gets the entry's members."""
    require_ready(by, Permission.MANAGE_DIRECTORY)
    require_directory()
    key = typed.key(name)
    entries = _ask(lambda reader: list(reader.groups(settings().ldap_group_filter)))
    found = [entry for entry in entries if typed.key(group_names.own_name(entry)) == key]
    if len(found) != 1:
        raise Invalid(_("The directory must have exactly one group of that name."))
    with administering(by, Permission.MANAGE_DIRECTORY, groups.LOCK):
        group = db.session.get(Group, key)
        if group is None:
            raise NotFound(_("There is no group named %(name)s.", name=name))
        if group.directory_id in {entry.id for entry in entries}:
            raise Invalid(_("That group is the directory's already."))
        twin = mirror.group_of(found[0].id)
        removed = handing_over.losers(key, twin)
        handing_over.give_group(group, found[0].id)
        record(Event.DIRECTORY_LINKED, by.actor, detail=found[0].dn)
        for username in removed:
            detail = f"groups: {from_to(groups.quoted(group.name), '')}"
            record(Event.USER_CHANGED, by.actor, users.find(username), detail)
        _drop_clash(key, Kind.LOCAL_GROUP)


def _ask(work: Callable[[Reader], T]) -> T:
    try:
        return service.ask(work)
    except DirectoryError as error:
        raise Invalid(_("Nothing was changed. %(cause)s", cause=error)) from None


def _drop_clash(key: str, *kinds: Kind) -> None:
    last = status.read()
    report, key = last.report, name_key(key)
    left = [one for one in report.clashes if one.kind not in kinds or name_key(one.name) != key]
    report.clash_count -= len(report.clashes) - len(left)
    report.clashes = left
    status.write(last)
