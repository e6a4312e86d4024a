"""What an import would do."""

from dataclasses import dataclass, field, replace

from sqlalchemy import select

from ..accounts import hash_schemes
from ..primitives import tokens
from ..store.database import db
from ..store.models import Group, Role
from .checking.entries import Entry
from .findings import Problem, Question, Reading


@dataclass(frozen=True)
class Mode:
    """What an import may do to users who exist."""

    update: bool = False
    deactivate_missing: bool = False
    enroll: bool = False
    # Deactivate those who are missing, however many they are.
    force: bool = False


@dataclass(frozen=True)
class Change:
    """What an import does to one user who exists."""

    user_id: int
    username: str
    # For each field of `user_admin.Details` that changes, its old and its new value.
    fields: dict[str, tuple[str, str]] = field(default_factory=dict)
    deactivates: bool = False
    enrolls: bool = False
    # The new address is not vouched for.
    unverified: bool = False
    # None for a user who is not in the file.
    entry: Entry | None = None


@dataclass
class Plan:
    notes: list[str]
    new: list[Entry] = field(default_factory=list)
    # Users who exist, and stay as they are.
    skipped: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    # How each title was read, by `titles.key`.
    readings: dict[str, Reading] = field(default_factory=dict)
    mode: Mode = Mode()
    changes: list[Change] = field(default_factory=list)
    # In an update, the names of those who are left alone: deactivated here, or not in the file.
    inactive: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    # The ids of those whom the file has under an earlier name.
    renamed: set[int] = field(default_factory=set)

    @property
    def edition(self) -> str:
        """Name the changes, to tell whether they are still those that a preview showed."""
        said = [(c.user_id, c.fields, c.deactivates, c.enrolls) for c in self.changes]
        return tokens.digest(repr(said)) if said else ""

    @property
    def is_sound(self) -> bool:
        return not self.problems and not self.questions

    @property
    def enrolled(self) -> int:
        return sum(entry.totp_secret is not None for entry in self.new)

    @property
    def without_password(self) -> int:
        return sum(entry.password_hash is None for entry in self.new)

    @property
    def weak(self) -> int:
        return sum(hash_schemes.is_weak(entry.password_hash or "") for entry in self.new)

    @property
    def secrets_not_taken(self) -> list[Entry]:
        unenrolled = (change.entry for change in self.changes if not change.enrolls)
        return [entry for entry in (*self.skipped, *unenrolled) if entry and entry.totp_secret]

    @property
    def admins(self) -> list[Entry]:
        return [entry for entry in self.new if entry.role is not Role.USER]

    @property
    def deactivated(self) -> list[Entry]:
        return [entry for entry in self.new if not entry.active]

    def new_groups(self) -> list[str]:
        present = set(db.session.scalars(select(Group.key)))
        joining = [one.entry for one in self.changes if one.entry and "groups" in one.fields]
        names = {
            key: name
            for entry in reversed(self.new + joining)
            for key, name in entry.groups.items()
        }
        return sorted(name for key, name in names.items() if key not in present)

    def unverify(self, keys: set[str]) -> None:
        if keys:
            self.new = [replace(e, unverified=True) if e.key in keys else e for e in self.new]

    def skip(self, keys: set[str]) -> None:
        if keys:
            self.skipped += [entry for entry in self.new if entry.key in keys]
            self.new = [entry for entry in self.new if entry.key not in keys]
