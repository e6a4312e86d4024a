"""What an import would do. Making a plan changes nothing."""

from dataclasses import dataclass, field

from sqlalchemy import select

from ...accounts import fields
from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.progress import Progress, unwatched
from ...primitives.refusals import Forbidden, Invalid
from ...store.database import db, release_connection
from ...store.models import User
from ..authority import Authority, require_ready, require_role, role_to_manage
from . import entries, tables
from .entries import Entry


@dataclass(frozen=True)
class Problem:
    line: int
    column: str | None
    message: str


@dataclass
class Plan:
    notes: list[str]
    new: list[Entry] = field(default_factory=list)
    # Users who exist already are never overwritten.
    skipped: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @property
    def enrolled(self) -> int:
        return sum(entry.totp_secret is not None for entry in self.new)

    @property
    def without_password(self) -> int:
        return sum(entry.password_hash is None for entry in self.new)

    def skip(self, keys: set[str]) -> None:
        if keys:
            self.skipped += [entry for entry in self.new if entry.key in keys]
            self.new = [entry for entry in self.new if entry.key not in keys]


def make(by: Authority, content: bytes, encoding: str = "", progress: Progress = unwatched) -> Plan:
    """Raises `Invalid` for a file that cannot be read at all. Bad rows are in the plan."""
    require_ready(by)
    release_connection()
    table = tables.read(content, encoding)
    plan = Plan(table.notes)
    if table.header.ignored:
        plan.notes.append(
            _("These columns are ignored: %(titles)s", titles=", ".join(table.header.ignored))
        )
    first_lines: dict[str, int] = {}
    line = 0
    for line, row in table.rows:
        try:
            cells = entries.cells_of(table.header, row)
            key = typed.key(fields.username(cells.get("username", "")))
            if (first := first_lines.setdefault(key, line)) != line:
                raise Invalid(
                    _("The same user name is on line %(line)d.", line=first), field="username"
                )
            entry = entries.entry_of(line, cells)
            require_role(by, role_to_manage(entry.role))
            plan.new.append(entry)
        except Invalid as refusal:
            plan.problems.append(Problem(line, refusal.field, refusal.message))
        except Forbidden:
            plan.problems.append(
                Problem(line, "role", _("Only a system admin can import a system admin."))
            )
        if line % 1000 == 0:
            progress(line, max(line, table.estimated_lines))
    progress(line, line)
    plan.skip(existing(list(first_lines)))
    return plan


def existing(keys: list[str]) -> set[str]:
    found: set[str] = set()
    for start in range(0, len(keys), 500):
        found.update(
            db.session.scalars(
                select(User.username_key).where(User.username_key.in_(keys[start : start + 500]))
            )
        )
    return found
