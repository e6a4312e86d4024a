"""The questions that Nidan asks of a directory. It writes nothing but a user's new password."""

import secrets
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..primitives import clock, typed
from ..settings import settings
from . import dialects, replicas
from .entries import (
    Answer,
    Declined,
    DirectoryError,
    GroupEntry,
    Linked,
    Lockout,
    Outlook,
    Person,
    Roster,
    Row,
    Unreachable,
)
from .nesting import Nesting
from .syntax import all_of, any_of, equals

if TYPE_CHECKING:
    from .connection import Connection

SYNC_SECONDS = 45
# For a lock-out whose length no one has stated. It is the default of Active Directory.
USUAL_LOCKOUT_MINUTES = 30
# How near an end must be to be told of, where the server leaves that to its client.
WARNING_SECONDS = 14 * clock.DAY
_TERMS_IN_A_FILTER = 100


class Reader:
    def __init__(self, connection: "Connection", linked: Linked | None = None) -> None:
        self._connection, self._base = connection, settings().ldap_base_dn or ""
        self.url = connection.url
        self.dialect = dialects.of(connection)
        self.dialect.linked = linked or Linked()
        # What the last right password came with.
        self.outlook = Outlook()

    @property
    def has_tried_a_user(self) -> bool:
        """Whether the server may have counted a password that this reader sent."""
        return self._connection.has_tried_a_user

    def named(self, text: str) -> list[Person]:
        """Find everyone whom this name or address may mean. A user name wins over an address."""
        found = list(self._people(self.dialect.named(typed.name(text))))
        by_name = [person for person in found if typed.key(person.username) == typed.key(text)]
        # Someone who has left must not keep their successor from using the name or the address.
        return [person for person in by_name or found if person.enabled] or by_name or found

    def with_id(self, entry_id: str) -> Person | None:
        return next(iter(self.with_ids([entry_id])), None)

    def with_ids(self, entry_ids: Collection[str]) -> list[Person]:
        terms = (self.dialect.having_id(one, self.dialect.user_ids) for one in entry_ids)
        return [person for person in self._people(any_of(terms)) if person.id in entry_ids]

    def hidden(self, person: Person, attributes: Collection[str]) -> list[str]:
        """Return those attributes that the entry may have though it does not show them."""
        return [name for name in attributes if not self.dialect.is_readable(person.dn, name)]

    def _people(self, wanted: str) -> list[Person]:
        rows = self._user_rows(wanted)
        return [person for row in rows if (person := self.dialect.person(row))]

    def _user_rows(
        self, wanted: str = "", each_page: Callable[[], None] | None = None
    ) -> Iterator[Row]:
        wanted, attributes = all_of(self.dialect.users(), wanted), self.dialect.user_attributes
        return self._connection.search(self._base, wanted, attributes, each_page)

    def groups_of(self, person: Person) -> list[GroupEntry]:
        """Return the person's groups, nested ones included, by asking for one level at a time."""
        dialect, found = self.dialect, dict[str, GroupEntry]()
        terms = [equals(dialect.alias_attribute, alias) for alias in person.aliases]
        terms += [] if person.gid is None else [equals("gidNumber", str(person.gid))]
        level = [person.dn]
        while level:
            terms += (equals(name, dn) for dn in level for name in dialect.member_attributes)
            new = {group.id: group for group in self._matching(terms) if group.id not in found}
            found |= new
            terms, level = [], [group.dn for group in new.values()]
        if chosen := settings().ldap_group_filter:
            ids = [dialect.having_id(entry_id, dialect.group_ids) for entry_id in found]
            return [group for group in self._matching(ids, chosen) if group.id in found]
        return list(found.values())

    def _matching(self, terms: list[str], also: str = "") -> Iterator[GroupEntry]:
        for start in range(0, len(terms), _TERMS_IN_A_FILTER):
            yield from self.groups(all_of(any_of(terms[start : start + _TERMS_IN_A_FILTER]), also))

    def groups(self, wanted: str | None = None) -> Iterator[GroupEntry]:
        """Yield the groups that match, without their members."""
        wanted, attributes = all_of(self.dialect.groups(), wanted), self.dialect.group_attributes
        rows = self._connection.search(self._base, wanted, attributes)
        return filter(None, map(self.dialect.group, rows))

    def shows_groups(self) -> bool:
        return any(self.groups(settings().ldap_group_filter))

    def shows_members(self) -> bool:
        return any(self.groups(self.dialect.has_members()))

    def everyone(
        self, each_page: Callable[[], None] | None = None, most: int | None = None
    ) -> tuple[dict[str, Person], list[str]]:
        """Return all users by id, or the first `most`, and the DNs of those that cannot be read."""
        people, unreadable = {}, []
        for row in self._user_rows("", each_page):
            if person := self.dialect.person(row):
                people[person.id] = person
            else:
                unreadable.append(row.dn)
            if len(people) == most:
                break
        if not people:
            cause = (
                f"The service account may not read the id, name or state of {unreadable[0]}."
                if unreadable
                else "Check LDAP_BASE_DN, LDAP_USER_FILTER and the service account's rights."
            )
            raise DirectoryError(f"{self.url} shows no users under {self._base}. {cause}")
        return people, unreadable

    def require_users(self) -> None:
        """Raise if there are no users at all, which is how a lost right to read them looks."""
        self.everyone(most=1)

    def roster(self, each_page: Callable[[], None] | None = None) -> Roster:
        """Read the whole directory, or raise: a part of it would look like people who left."""
        dialect = self.dialect
        people, unreadable = self.everyone(each_page)
        nesting, groups = Nesting(people.values()), {}
        shows_members = False
        attributes = [
            *dialect.group_attributes,
            *dialect.member_attributes,
            dialect.alias_attribute,
            "gidnumber",
        ]
        for row in self._connection.search(self._base, dialect.groups(), attributes, each_page):
            if group := dialect.group(row):
                groups[group.id] = group
                shows_members |= any(map(row.raw, dialect.listing_attributes))
                members = (dn for name in dialect.member_attributes for dn in row.texts(name))
                aliases = row.values.get(dialect.alias_attribute, ())
                nesting.add(group.id, row.dn, members, aliases, row.number("gidnumber"))
        if chosen := settings().ldap_group_filter:
            groups = {group.id: group for group in self.groups(chosen) if group.id in groups}
        return Roster(people, groups, nesting.memberships(groups), unreadable, shows_members)

    def lockout(self, person: Person | None = None) -> Lockout | None:
        """Return the lock-out that applies: the directory's policy, combined with the settings.

        The lower threshold wins, and the longer of the time limits that are stated.
        """
        site, read = settings(), self.dialect.lockout(person.dn if person else None)
        thresholds = [n for n in (site.ldap_lockout_failures, read and read.failures) if n]
        if not thresholds:
            is_stated, dn = site.ldap_lockout_failures is not None, person.dn if person else None
            return None if is_stated else self.dialect.presumed_lockout(dn, read)
        stated = (site.ldap_lockout_minutes or 0) * clock.MINUTE
        if read is None or not read.failures:
            return Lockout(min(thresholds), stated or USUAL_LOCKOUT_MINUTES * clock.MINUTE)
        return Lockout(min(thresholds), max(read.seconds or 0, stated) or None)

    def failures(self, person: Person, lockout: Lockout) -> int:
        """Return how many failed binds the server counts for the person, from anywhere."""
        since = clock.now() - lockout.seconds if lockout.seconds else 0
        return self.dialect.failures(person.dn, since)

    @contextmanager
    def password_check(
        self, person: Person | None, new_password: str | None = None
    ) -> Iterator[Callable[[str], Answer]]:
        """Yield a function that tries a password, and changes a right one to `new_password`.

        It uses this connection, so that the server whose count was read is the one that counts,
        behind a balancer too. Without a person it binds with a made-up DN, so as to take as long.
        """
        connection = self._connection

        def bind(password: str) -> Answer:
            try:
                connection.has_tried_a_user = True
                answer = connection.bind(person.dn, password) if person else self._bind_as_no_one()
            except Declined:
                connection.has_tried_a_user = False
                raise
            self.outlook = connection.outlook
            if person and new_password is not None and answer is not Answer.WRONG:
                # Where an expired password cannot bind, knowing it may still be enough.
                if self.dialect.changes_for_others and not connection.bound_as:
                    replicas.bind_service(connection)
                self.dialect.change_password(person.dn, password, new_password)
                replicas.bind_service(connection)
                return Answer.RIGHT
            replicas.bind_service(connection)
            return self._unless_expired(person) if person and answer is Answer.RIGHT else answer

        yield bind

    def _bind_as_no_one(self) -> Answer:
        try:
            self._connection.bind(f"cn=nidan-unknown-name,{self._base}", secrets.token_urlsafe())
        except Unreachable:
            raise
        except DirectoryError:  # Some servers object to the DN itself.
            pass
        return Answer.WRONG

    def _unless_expired(self, person: Person) -> Answer:
        """Heed an end that the entry shows, since FreeIPA lets an expired password bind."""
        ends_at = self.dialect.password_ends(person.dn)
        is_near = ends_at is not None and ends_at < clock.now() + WARNING_SECONDS
        if is_near and self.outlook == Outlook():
            self.outlook = Outlook(ends_at)
        return Answer.EXPIRED if ends_at is not None and ends_at <= clock.now() else Answer.RIGHT
