"""What the directory says, as plain values."""

from collections.abc import Container, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple


class DirectoryError(Exception):
    """The directory gave no answer that can be used. The message is for an operator."""


class Unreachable(DirectoryError):
    """A server cannot be talked to, so another replica is worth a try."""


class Silent(Unreachable):
    """A server let the time run out."""


class BadCertificate(Unreachable):
    """A server could not prove who it is."""


class Declined(Unreachable):
    """A server said that it is busy or unavailable, so it has checked and counted nothing."""


class ServiceRefused(DirectoryError):
    """A server does not accept the service account. One that is still empty says the same."""


class ChangeRefused(Exception):
    """The directory keeps the old password. The message is its reason, for the user."""


class ChangeForbidden(ChangeRefused):
    """It would do so whatever the new one is."""


class Row(NamedTuple):
    """One search result: raw values, by the attribute's name in lower case."""

    dn: str
    values: Mapping[str, Sequence[bytes]]

    def raw(self, attribute: str) -> bytes:
        values = self.values.get(attribute)
        return values[0] if values else b""

    def text(self, attribute: str) -> str:
        return self.raw(attribute).decode(errors="replace")

    def texts(self, attribute: str) -> list[str]:
        return [value.decode(errors="replace") for value in self.values.get(attribute, ())]

    def number(self, attribute: str) -> int | None:
        try:
            return int(self.raw(attribute))
        except ValueError:
            return None


class Person(NamedTuple):
    # The raw bytes of the entry's id, in hexadecimal.
    id: str
    dn: str
    username: str
    name: str
    emails: tuple[str, ...]
    # False when the account is disabled or has expired. A lock-out is neither.
    enabled: bool
    # When the password was set, in Unix microseconds; 0 if it must be changed; None if not shown.
    password_set: int | None
    # What ties them to a group besides their DN: `memberUid`s, or their primary group's SID.
    aliases: tuple[bytes, ...]
    # The `gidNumber` of a POSIX account's primary group.
    gid: int | None = None
    # The attributes that shut them out, and whose absence would let them in.
    shut_out_by: tuple[str, ...] = ()
    given_name: str = ""
    family_name: str = ""


class GroupEntry(NamedTuple):
    id: str
    dn: str
    name: str


class Linked(NamedTuple):
    """The ids that Nidan holds. An entry with several keeps the one that it is known by."""

    users: Container[str | None] = ()
    groups: Container[str | None] = ()


class Roster(NamedTuple):
    """The whole directory. People and groups are by id."""

    people: dict[str, Person]
    groups: dict[str, GroupEntry]
    # The ids of each person's groups, nested ones included.
    memberships: dict[str, tuple[str, ...]]
    # The DNs of users whose id, name or state the service account may not read.
    unreadable: list[str]
    # Whether any group lists any member.
    shows_members: bool


class Lockout(NamedTuple):
    """A directory's policy for locking an account after failed binds."""

    # How many lock it. With 0, it is never locked.
    failures: int
    # How long a failure counts. With None, it counts for ever.
    seconds: int | None

    @property
    def safe_tries(self) -> int:
        # With a threshold of one, no one could ever log in for the first time.
        return max(self.failures - 1, 1)


class Answer(Enum):
    """What a bind says of a password. The last two are said only of a right one."""

    RIGHT = auto()
    WRONG = auto()
    EXPIRED = auto()
    MUST_CHANGE = auto()


class Outlook(NamedTuple):
    """What the directory said, at a right password, of how long it will last."""

    ends_at: float | None = None
    # How many more binds it allows with a password that has expired.
    grace_logins: int | None = None
