"""What the last sync did, as all workers and nodes see it."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ...primitives import clock
from ...primitives.i18n import N_, _
from ...primitives.identity import name_key
from ...store import site_values
from . import caution

# How many clashes and held users are stored by name, so that the row stays small.
MOST_LISTED = 100
_MOST_TROUBLES = 5

NAME = caution.LAST_SYNC
is_held = caution.is_held


class Kind(StrEnum):
    """What is wrong with an entry: mostly, why it did not get its name. The values are stored."""

    LOCAL_USER = "local_user"
    SHARED_NAME = "shared_name"
    HELD_NAME = "held_name"
    BAD_NAME = "bad_name"
    UNREADABLE = "unreadable"
    LOCAL_GROUP = "local_group"
    SHARED_GROUP = "shared_group"
    LOST_ENFORCED = "lost_enforced"


_EXPLANATIONS = {
    Kind.LOCAL_USER: N_("A local user has this name, and stays as they are."),
    Kind.SHARED_NAME: N_("Another entry in the directory has this name too."),
    Kind.HELD_NAME: N_("A user whom the held sync would shut out still has this name."),
    Kind.BAD_NAME: N_("This cannot be a user name here."),
    Kind.UNREADABLE: N_("The service account may not read this entry's id, name or state."),
    Kind.LOCAL_GROUP: N_("A group here has this name, so the directory's is called %(name)s."),
    Kind.SHARED_GROUP: N_("Another group in the directory has this name, so this is %(name)s."),
    Kind.LOST_ENFORCED: N_(
        "Enforcement names this group, but it has left the directory, so it covers no one."
    ),
}


class Clash(NamedTuple):
    kind: str
    name: str
    dn: str
    # For a group, what it is called here.
    instead: str = ""

    @property
    def explanation(self) -> str:
        return _(_EXPLANATIONS[Kind(self.kind)], name=self.instead)


@dataclass
class Report:
    users: int = 0
    groups: int = 0
    added: int = 0
    changed: int = 0
    shut_out: int = 0
    groups_changed: int = 0
    clash_count: int = 0
    clashes: list[Clash] = field(default_factory=list)
    held: int = 0
    held_names: list[str] = field(default_factory=list)
    # Stands for exactly what was held, so that an admin confirms no more than they were shown.
    ticket: str = ""
    # Those who would be let in, but wait for an admin too, and the attributes that were hidden.
    kept_out: int = 0
    kept_out_names: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    # The attributes that have been seen to shut someone out.
    shutting: list[str] = field(default_factory=list)

    @property
    def waits(self) -> bool:
        return bool(self.held or self.kept_out)

    @property
    def why_kept_out(self) -> str:
        if self.hidden:
            return _(
                "The service account may not read %(attributes)s, so users who have left could "
                "look active. Users who are kept out: %(count)d",
                attributes=", ".join(self.hidden),
                count=self.kept_out,
            )
        return _(
            "Many users who were shut out look active again. Users who are kept out: %(count)d",
            count=self.kept_out,
        )


@dataclass
class Status:
    tried_at: float | None = None
    # Why the last try changed nothing.
    error: str = ""
    # The last sync that read the whole directory.
    synced_at: float | None = None
    report: Report = field(default_factory=Report)


def read() -> Status:
    stored = site_values.read(NAME)
    if stored is None:
        return Status()
    report = Report(**stored.pop("report"))
    report.clashes = [Clash(*values) for values in report.clashes]
    return Status(**stored, report=report)


def write(status: Status) -> None:
    site_values.write(NAME, asdict(status))


def troubles() -> list[str]:
    """Say what the last sync leaves in a state that the directory does not mean."""
    last = read()
    report, found = last.report, []
    if last.error and last.tried_at:
        found.append(_("The sync of %(time)s failed.", time=clock.as_text(last.tried_at)))
    if report.held:
        found.append(_("A sync is held: it would shut out %(count)d users.", count=report.held))
    if report.kept_out:
        found.append(report.why_kept_out)
    of_groups = (
        one for one in report.clashes if one.kind in (Kind.LOCAL_GROUP, Kind.LOST_ENFORCED)
    )
    return found + [f"{clash.name}: {clash.explanation}" for clash in of_groups][:_MOST_TROUBLES]


def last_synced_at() -> float | None:
    """Return when a sync last read the whole directory, or None if none has."""
    return read().synced_at


def has_entry_waiting(username: str) -> bool:
    """Say whether the last sync found an entry that this local user's name keeps out."""
    waiting = (one.name for one in read().report.clashes if one.kind == Kind.LOCAL_USER)
    return name_key(username) in map(name_key, waiting)
