"""What an import would do."""

from dataclasses import dataclass, field, replace

from sqlalchemy import select

from ..accounts import hash_schemes
from ..store.database import db
from ..store.models import Group, Role
from .checking.entries import Entry
from .findings import Problem, Question, Reading


@dataclass
class Plan:
    notes: list[str]
    new: list[Entry] = field(default_factory=list)
    # Users who exist already are never overwritten.
    skipped: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    # How each title was read, by `titles.key`.
    readings: dict[str, Reading] = field(default_factory=dict)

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
        return [entry for entry in self.skipped if entry.totp_secret]

    @property
    def admins(self) -> list[Entry]:
        return [entry for entry in self.new if entry.role is not Role.USER]

    @property
    def deactivated(self) -> list[Entry]:
        return [entry for entry in self.new if not entry.active]

    def new_groups(self) -> list[str]:
        present = set(db.session.scalars(select(Group.key)))
        names = {key: name for entry in reversed(self.new) for key, name in entry.groups.items()}
        return sorted(name for key, name in names.items() if key not in present)

    def unverify(self, keys: set[str]) -> None:
        if keys:
            self.new = [replace(e, unverified=True) if e.key in keys else e for e in self.new]

    def skip(self, keys: set[str]) -> None:
        if keys:
            self.skipped += [entry for entry in self.new if entry.key in keys]
            self.new = [entry for entry in self.new if entry.key not in keys]
