"""What every kind of server must answer, and what they all share."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, ClassVar

from ...primitives import typed
from ...settings import settings
from .. import syntax
from ..entries import GroupEntry, Linked, Lockout, Person, Row
from ..syntax import any_of, equals

if TYPE_CHECKING:
    from ..connection import Connection

_NAME_PARTS = {"given_name": "givenName", "family_name": "sn"}


class Dialect(ABC):
    title: ClassVar[str]
    defaults: ClassVar[dict[str, str]]
    # The attributes that may hold an entry's id, the preferred one first.
    usual_ids: ClassVar[tuple[str, ...]] = ()
    # The attributes that a user's state is read from.
    state_attributes: ClassVar[tuple[str, ...]]
    # The attributes of a group that name members by DN, and the one that matches `Person.aliases`.
    member_attributes: ClassVar[tuple[str, ...]]
    alias_attribute: ClassVar[str]
    # Those of the above that list members. A group's own SID does not.
    listing_attributes: ClassVar[tuple[str, ...]]
    # The attribute that says when the password was set.
    password_attribute: ClassVar[str]
    # Whether any account may send a user's change of password, under the user's own rules.
    changes_for_others: ClassVar[bool] = False

    def __init__(self, connection: "Connection", root: Row) -> None:
        self._connection, self._root = connection, root
        self._base = settings().ldap_base_dn or ""
        chosen = _NAME_PARTS | self.defaults | dict(settings().ldap_attributes or ())
        self.attribute = {role: name.lower() for role, name in chosen.items()}
        self.linked = Linked()
        # Which server this is, of those that one URL may lead to.
        self.server = f"{connection.url} {root.text('dsservicename')}".strip()
        usual, named = self.usual_ids or (self.defaults["id"].lower(),), self.attribute["id"]
        self.user_ids = usual if "id" not in dict(settings().ldap_attributes or ()) else (named,)
        # An id that was chosen for users may be missing from groups, or shared among them.
        self.group_ids = tuple(dict.fromkeys([*usual, named]))
        own = [
            *self.user_ids,
            *(self.attribute[role] for role in ("username", "name", "email", *_NAME_PARTS)),
        ]
        self.user_attributes = list(dict.fromkeys([*own, "cn", *self.state_attributes]))
        self.group_attributes = list(dict.fromkeys([*self.group_ids, self.attribute["group_name"]]))

    def person(self, row: Row) -> Person | None:
        """Read a user's entry, or return None if its id, name or state is hidden."""
        names = self.attribute
        entry_id = _id(row, self.user_ids, self.linked.users)
        username = _naming_value(row, names["username"])
        enabled = self._is_enabled(row)
        if not entry_id or not username or enabled is None:
            return None
        return Person(
            entry_id,
            row.dn,
            username,
            row.text(names["name"]) or row.text("cn"),
            tuple(row.texts(names["email"])),
            enabled,
            self._password_set(row),
            self._aliases(row),
            row.number("gidnumber"),
            self._shut_out_by(row),
            row.text(names["given_name"]),
            row.text(names["family_name"]),
        )

    def group(self, row: Row) -> GroupEntry | None:
        entry_id = _id(row, self.group_ids, self.linked.groups)
        name = _naming_value(row, self.attribute["group_name"])
        return GroupEntry(entry_id, row.dn, name) if entry_id and name else None

    def having_id(self, entry_id: str, attributes: Sequence[str]) -> str:
        return any_of(equals(name, bytes.fromhex(entry_id)) for name in attributes)

    def is_readable(self, dn: str, attribute: str) -> bool:
        """Tell an absent attribute from a hidden one, which matches no filter either way."""
        read = self._connection.read
        return bool(
            read(dn, ["1.1"], f"(!({attribute}=*))")
            or ((row := read(dn, [attribute])) and row.raw(attribute.lower()))
        )

    def presumed_lockout(self, dn: str | None, read: Lockout | None) -> Lockout | None:
        """Return the server's default, where a hidden policy may count."""
        return None

    def count(self, dn: str) -> int | None:
        """Read all failed binds that the server still holds, however old. None if it hides them."""
        return None

    def password_ends(self, dn: str) -> float | None:
        """Read when the password expires, where a bind does not say."""
        return None

    def change_password(self, dn: str, old: str, new: str) -> None:
        self._connection.modify_password(dn, old, new)

    def _shut_out_by(self, row: Row) -> tuple[str, ...]:
        return ()

    def named(self, name: str) -> str:
        """Build the filter for what someone typed as their user name."""
        username = self.attribute["username"]
        domain, slash, account = name.partition("\\")
        filters = [equals(username, name)]
        if slash and account and typed.key(domain) in self.domain_names():
            filters.append(equals(username, account))
        if "@" in name:
            filters += self._addressed(name)
        return any_of(filters)

    def has_members(self) -> str:
        """Build the filter for groups that list at least one member."""
        return any_of(f"({name}=*)" for name in self.listing_attributes)

    def domain_names(self) -> set[str]:
        """Return what may stand before the backslash in `DOMAIN\\name`."""
        labels = [value for kind, value in syntax.parts(self._base) if kind == "dc"]
        return {typed.key(name) for name in (*labels[:1], ".".join(labels)) if name}

    def _addressed(self, address: str) -> list[str]:
        return [equals(self.attribute["email"], address)]

    @abstractmethod
    def users(self) -> str:
        """Build the filter for all users."""

    @abstractmethod
    def groups(self) -> str:
        """Build the filter for all groups, even those that only pass members on to another."""

    @abstractmethod
    def lockout(self, dn: str | None) -> Lockout | None:
        """Read the lock-out policy of a user, or the usual one."""

    @abstractmethod
    def failures(self, dn: str, since: float) -> int:
        """Read how many failed binds the server holds against a user. Hidden ones count as 0."""

    @abstractmethod
    def _is_enabled(self, row: Row) -> bool | None: ...

    @abstractmethod
    def _password_set(self, row: Row) -> int | None: ...

    @abstractmethod
    def _aliases(self, row: Row) -> tuple[bytes, ...]: ...


def _id(row: Row, attributes: Sequence[str], linked: Container[str | None]) -> str:
    first, *others = [value.hex() for name in attributes if (value := row.raw(name))] or [""]
    return next((other for other in others if other in linked), first)


def _naming_value(row: Row, attribute: str) -> str:
    """Pick one of an attribute's values, whatever their order: the DN's, else the lowest."""
    values = row.texts(attribute)
    if len(values) < 2:
        return values[0] if values else ""
    in_dn = typed.key(syntax.parts(row.dn)[0][1])
    return min(values, key=lambda value: (typed.key(value) != in_dn, value))
