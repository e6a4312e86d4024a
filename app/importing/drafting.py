"""Collects the rows of an import's files, and checks them."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import select

from ..accounts import fields, users
from ..admin.authority import Authority, require, to_manage
from ..primitives import identity, typed
from ..primitives.i18n import _
from ..primitives.progress import Progress
from ..primitives.refusals import Forbidden, Invalid
from ..store.database import db
from ..store.models import Role, User
from . import limits, roster, tables
from .checking import bad_rows, entries, identities, joining, review
from .checking.entries import Entry
from .checking.hash_lengths import HashLengths
from .checking.statuses import StatusColumn
from .checking.watch import Doubt, Watch
from .columns import titles, values
from .columns.header import REST, Choices, Header, Unsettled, named_values
from .findings import Problem, Question, Reading, listed
from .outcome import Mode, Plan
from .reading import keycloak


def existing(keys: list[str]) -> set[str]:
    """Return those of these user name keys that are taken."""
    found: set[str] = set()
    for start in range(0, len(keys), 500):
        found.update(
            db.session.scalars(
                select(User.username_key).where(User.username_key.in_(keys[start : start + 500]))
            )
        )
    return found


def about(file: str, message: str) -> str:
    return f"{file}: {message}" if file else message


class Work:
    """Collects the rows of each file, whatever its format, into one plan."""

    def __init__(self, by: Authority, choices: Choices, progress: Progress, mode: Mode) -> None:
        self.by, self.choices, self.progress = by, choices, progress
        self.plan = Plan([], mode=mode)
        self.users: dict[str, Entry] = {}
        self.groups: set[str] = set()
        self.rows = self.memberships = self.characters = 0
        # By user, the title of a column that told of a second step, or of a token's parameter.
        self.second_steps: dict[str, str] = {}
        self.parameters: dict[str, str] = {}
        # The values that were said to mean deactivated, and that no row has had yet.
        self.unseen = {(key, v) for key, choice in choices.items() for v in named_values(choice)}
        # Each of Keycloak's realms, and whether any file had users of it.
        self.realms: dict[str, bool] = {}
        self.statuses: dict[str, StatusColumn] = {}
        self.files: list[tuple[str, Header, Watch, list[str]]] = []

    def ask(self, file: str, refusal: Unsettled) -> None:
        if not refusal.titles:
            raise limits.refusal(about(file, refusal.message))
        self.plan.questions.append(Question(about(file, refusal.message), "", refusal.column))
        for title in refusal.titles:
            key = titles.key(title)
            self.plan.readings.setdefault(key, Reading(title, self.choices.get(key)))

    def add(self, file: str, table: tables.Table) -> None:
        header, watch, before = table.header, Watch(table.header, self.statuses), self.rows
        self._show(header)
        lengths, problems = HashLengths(), len(self.plan.problems)
        # Only a join with groups or with tokens has a reason to repeat a user.
        may_repeat = bool(header.places.keys() & {"groups", "confirmed"})
        first_lines: dict[str, int] = {}
        own: dict[str, Entry] = {}
        directory_rows = review.DirectoryRows(header.titles)
        named = [at for at, kind in header.further.items() if named_values(kind)]
        for line, row in table.rows:
            for at in named if self.unseen else ():
                key, cell = titles.key(header.titles[at]), "".join(row[at : at + 1])
                self.unseen -= {(key, typed.key(cell)), (key, values.status_value(cell))}
            if not self._enrolls_existing(header, row) and directory_rows.takes(row):
                continue
            try:
                cells = entries.cells_of(header, row)
                self.characters += sum(map(len, cells.values()))
                key = identity.name_key(fields.username(cells.get("username", "")))
                is_first = first_lines.get(key) is None
                first = first_lines.setdefault(key, line)
                is_read = is_first or may_repeat
                entry = entries.entry_of(line, cells, file, any_length=True) if is_read else None
                if entry is None or not (
                    is_first or (key in own and joining.is_repeat(own[key], entry))
                ):
                    raise Invalid(
                        _("The same user name is on line %(line)d.", line=first), field="username"
                    )
                own.setdefault(key, entry)
                self._take(key, entry)
                self._doubt(watch.doubts(row, entry, is_repeat=not is_first), key, entry)
                lengths.see(entry)
            except Invalid as refusal:
                self.plan.problems.append(bad_rows.problem(header, line, row, refusal, file))
            except Forbidden:
                message = _("Only a system admin can import a system admin.")
                if entry and entry.role is not Role.SYSADMIN:
                    message = _("Only a system admin can do this.")
                refused = Invalid(message, field="role")
                self.plan.problems.append(bad_rows.problem(header, line, row, refused, file))
            self.rows += 1
            self._stay_within_limits()
            if self.rows % 1000 == 0:
                self.progress(self.rows, max(self.rows, before + table.estimated_lines))
        found = [*self.plan.problems[problems:], *lengths.problems(file)]
        self.plan.problems[problems:] = sorted(found, key=lambda problem: problem.line)
        self._keep_to_one_realm(table.realms)
        notes = [*table.notes, *lengths.notes(), *directory_rows.notes(), *watch.notes()]
        self.files.append((file, header, watch, notes))

    def _enrolls_existing(self, header: Header, row: list[str]) -> bool:
        name = "".join(row[header.places["username"] :][:1]) if self.plan.mode.enroll else ""
        return bool(name) and "directory" in row and users.find(name) is not None

    def _keep_to_one_realm(self, realms: dict[str, bool]) -> None:
        for name, has_users in realms.items():
            self.realms[name] = has_users or self.realms.get(name, False)
        if sum(has_users for name, has_users in self.realms.items() if name) > 1:
            raise keycloak.several_realms()

    def _sum_up(self, file: str, header: Header, watch: Watch, notes: list[str]) -> None:
        for question in watch.questions():
            if self.statuses.pop(key := titles.key(question.title), None):
                asked = replace(question, message=about(file, question.message))
                self.plan.questions.append(asked)
                self.plan.readings[key] = Reading(question.title, None, True)
        if header.places["username"] == header.places.get("email"):
            notes.append(_("There is no column of user names, so the addresses serve as those."))
        at = header.places.get("email")
        if at is not None and not titles.meaning(title := header.titles[at]):
            notes.append(_("The addresses are taken from the column “%(title)s”.", title=title))
        ignored = [t for t in header.ignored if not self.plan.readings[titles.key(t)].is_asked]
        if ignored:
            notes.append(_("These columns are ignored: %(titles)s", titles=", ".join(ignored)))
        self.plan.notes += [about(file, note) for note in notes]

    def finish(self, unverified: bool) -> Plan:
        plan = self.plan
        self.progress(self.rows, self.rows)
        for status in self.statuses.values():
            status.see_absent(len(self.users))
        for file in self.files:
            self._sum_up(*file)
        for key in self.choices.keys() - plan.readings.keys() - {REST}:
            found = listed([reading.title for reading in plan.readings.values()], 50)
            message = _("There is no column “%(title)s”.", title=key)
            raise limits.refusal(
                message + " " + _("The titles found are: %(titles)s.", titles=found)
            )
        for key, value in sorted(self.unseen if plan.is_sound else ()):  # A slip lets leavers in.
            message = _(
                "No row has “%(value)s” in the column “%(title)s”. Check its spelling.",
                value=value,
                title=plan.readings[key].title,
            )
            raise limits.refusal(message)
        plan.new = list(self.users.values())
        plan.skip(existing(list(self.users)))
        if plan.mode.update:
            roster.leave_out_former(plan)
        touched = plan.new + plan.skipped * (plan.mode.update or plan.mode.enroll)
        plan.problems += review.directory_groups(plan.new)
        plan.problems += identities.barred(self.by, plan.new)
        plan.problems += review.misplaced(touched)
        plan.new = list(map(review.with_address, plan.new))
        plan.questions += review.lost_second_steps(plan.new, self.second_steps)
        plan.questions += review.loose_parameters(touched, self.parameters)
        if self.realms and not any(self.realms.values()):
            plan.notes.append(_("This realm has no users in it. Export it with kc.sh export."))
        plan.notes += review.notes(plan.new)
        plan.notes += identities.notes(self.by, plan.new, all_unverified=unverified)
        doubted = plan.new if unverified else identities.not_their_own(plan.new)
        plan.unverify({entry.key for entry in doubted})
        for title in filter(None, (question.title for question in plan.questions)):
            plan.readings[titles.key(title)] = Reading(title, None, is_asked=True)
        plan.notes += review.unclear_ends(self.users.values())
        if plan.mode.update or plan.mode.enroll:
            roster.compare(self.by, plan, unverified=unverified)
        return plan

    def _show(self, header: Header) -> None:
        read_as = header.read_as()
        read_as |= {at: titles.NAMED for at, kind in header.further.items() if named_values(kind)}
        for at, title in enumerate(header.titles):
            reading = Reading(title, read_as.get(at, titles.IGNORE))
            self.plan.readings.setdefault(titles.key(title), reading)

    def _take(self, key: str, entry: Entry) -> None:
        self.groups.update(entry.groups)
        self.memberships += len(entry.groups)
        if not (self.plan.mode.update and entry.role is not Role.USER and existing([key])):
            require(self.by, to_manage(entry.role))
        known = self.users.get(key)
        self.users[key] = joining.joined(known, entry) if known else entry

    def _doubt(self, doubts: Iterable[Doubt], key: str, entry: Entry) -> None:
        for doubt in doubts:
            if doubt.column == "active":  # It is asked once all the rows are counted.
                continue
            if not doubt.message:
                told = self.second_steps if doubt.column == "two_step" else self.parameters
                told.setdefault(key, doubt.title)
                if told is self.second_steps and not self.users[key].two_step:
                    self.users[key] = replace(self.users[key], two_step=True)
                continue
            self.plan.readings[titles.key(doubt.title)] = Reading(doubt.title, None, is_asked=True)
            question = Question(about(entry.file, doubt.message), doubt.title, doubt.column)
            if doubt.by_title:
                self.plan.questions.append(question)
            else:
                self.plan.problems.append(
                    Problem(entry.line, None, doubt.message, entry.file, question, entry.username)
                )

    def _stay_within_limits(self) -> None:
        if len(self.users) > limits.MOST_ROWS or self.rows > 2 * limits.MOST_ROWS:
            raise limits.too_many_rows()
        if self.characters > 2 * limits.LARGEST_FILE:
            raise limits.too_large()
        if len(self.groups) > limits.MOST_GROUPS or self.memberships > limits.MOST_MEMBERSHIPS:
            message = _(
                "The file has more than %(groups)d groups or %(memberships)d memberships. "
                "Split it.",
                groups=limits.MOST_GROUPS,
                memberships=limits.MOST_MEMBERSHIPS,
            )
            raise limits.refusal(message)
