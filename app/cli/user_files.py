"""`nidan user import` and `nidan user export`."""

import csv
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import click

from ..admin import user_list
from ..importing import applying, limits, plans, roster
from ..importing.columns import titles
from ..importing.columns.header import REST, status_choice
from ..importing.findings import Problem, Question, listed
from ..importing.outcome import Mode
from ..importing.plans import Plan, Source
from ..primitives.refusals import Fault
from .context import OPERATOR, open_home, progress_bar

_UNSHOWN = "THEIR VALUE"


@click.command("import", epilog=f"The columns for --map: {', '.join(titles.COLUMNS)}.")
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, allow_dash=True)
)
@click.option("--dry-run", is_flag=True, help="Show what would happen, and change nothing.")
@click.option("--encoding", default="", help="Such as shift_jis, if it cannot be detected.")
@click.option(
    "--map", "maps", multiple=True, metavar="TITLE=COLUMN", help="Say what a column holds."
)
@click.option("--ignore", multiple=True, metavar="TITLE", help="Leave a column out.")
@click.option(
    "--status",
    "statuses",
    multiple=True,
    metavar="TITLE=VALUE,...",
    help="Name a column's values that mean deactivated.",
)
@click.option("--ignore-rest", is_flag=True, help="Leave out every column that is not understood.")
@click.option("--unverified-addresses", is_flag=True, help="Take no e-mail address as verified.")
@click.option("--update", is_flag=True, help="Also bring local users who exist up to date.")
@click.option(
    "--deactivate-missing",
    is_flag=True,
    help="With --update: deactivate plain users who are not in FILES.",
)
@click.option("--force", is_flag=True, help="Deactivate them even if they are suspiciously many.")
@click.option(
    "--enroll", is_flag=True, help="Give a secret to a user who exists and is not enrolled."
)
@open_home()
def import_users(
    files: tuple[str, ...],
    dry_run: bool,
    encoding: str,
    maps: tuple[str, ...],
    ignore: tuple[str, ...],
    unverified_addresses: bool = False,
    statuses: tuple[str, ...] = (),
    ignore_rest: bool = False,
    **flags: bool,
) -> None:
    """Add the users in FILES, joined by user name: all of them, or none.

    A file is a table (CSV, TSV, xlsx, or as a database client prints it), Keycloak's realm JSON,
    Authelia's YAML, htpasswd, or a list of otpauth:// URIs.
    """
    if (mode := Mode(**flags)).deactivate_missing and not mode.update:
        raise click.UsageError("--deactivate-missing needs --update.")
    choices = _choices(maps, ignore, statuses) | ({REST: titles.IGNORE} if ignore_rest else {})
    with progress_bar("Reading") as progress:
        plan = plans.draft(
            OPERATOR,
            list(_sources(files)),
            encoding,
            choices,
            progress,
            unverified=unverified_addresses,
            mode=mode,
        )
    if plan.questions and not plan.problems:
        raise click.ClickException("\n".join(_with_way_out(q.message, q) for q in plan.questions))
    for finding in _findings(plan):
        click.echo(finding, err=True)
    if dry_run and plan.is_sound:
        for label, names in [
            ("Admins", [entry.username for entry in plan.admins]),
            ("Deactivated", [entry.username for entry in plan.deactivated]),
            ("New groups", plan.new_groups()),
        ]:
            if names:
                click.echo(f"Note: {label}: {len(names)} ({listed(names)})", err=True)
    if plan.problems or not dry_run:
        with progress_bar("Importing") as progress:
            applying.apply(OPERATOR, plan, progress)
    for line in _summary(plan, dry_run):
        click.echo(line)


def _choices(
    maps: tuple[str, ...], ignore: tuple[str, ...], statuses: tuple[str, ...]
) -> dict[str, str]:
    pairs = [(title, titles.IGNORE) for title in ignore]
    for text in maps:
        title, _sign, column = (part.strip() for part in text.rpartition("="))
        if not title or column.lower() not in titles.COLUMNS:
            message = f"Write TITLE=COLUMN, with one of: {', '.join(titles.COLUMNS)}."
            raise click.BadParameter(message, param_hint="--map")
        pairs.append((title, column.lower()))
    named: dict[str, list[str]] = {}
    for text in statuses:
        title, _sign, rest = " ".join(text.split()).partition("=")
        found = [value for value in next(csv.reader([rest], skipinitialspace=True), []) if value]
        if not title or not found:
            message = "Write TITLE=VALUE,... with the values that mean deactivated, or (blank)."
            raise click.BadParameter(message, param_hint="--status")
        named.setdefault(titles.key(title), []).extend(found)
    pairs += [(title, status_choice(found)) for title, found in named.items()]
    choices: dict[str, str] = {}
    for title, column in pairs:
        if choices.setdefault(titles.key(title), column) != column:
            raise click.UsageError(f"“{title}” is named twice, in --map, --status or --ignore.")
    return choices


def _sources(files: tuple[str, ...]) -> Iterator[Source]:
    room = limits.LARGEST_FILE
    for path in files:
        try:
            with click.open_file(path, "rb") as file:
                content = file.read(room + 1)
        except OSError as error:
            raise click.FileError(path, error.strerror) from None
        if (room := room - len(content)) < 0:
            raise limits.too_large()
        yield Source(Path(path).name, content)


def _findings(plan: Plan) -> Iterator[str]:
    yield from (f"Note: {note}" for note in plan.notes)
    yield from (_with_way_out(question.message, question) for question in plan.questions)
    for problem in plan.problems:
        file = f" of {problem.file}" if problem.file else ""
        column = f", {problem.column}" if problem.column else ""
        message = _with_way_out(problem.message, problem.question)
        yield f"Line {problem.line}{file}{column}: {message}{_cell_at_fault(problem)}"


def _cell_at_fault(problem: Problem) -> str:
    facts = [f"user {problem.username}"] if problem.username else []
    facts += [f"column “{problem.title}”"] if problem.title not in ("", problem.column) else []
    facts += [f"value “{problem.value}”"] if problem.value not in ("", problem.username) else []
    text = f" ({', '.join(facts)})" if facts else ""
    if problem.value and problem.column in ("active", "disabled"):
        text += (
            f" Or name all that mean deactivated: {_flag('status', f'{problem.title}=VALUE,...')}"
        )
    return text


def _flag(name: str, text: str) -> str:
    """Return the flag as it can be pasted into a shell, whatever the file's titles hold."""
    return f"--{name} " + (shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"')


def _with_way_out(message: str, question: Question | None) -> str:
    if question is None:
        return message
    title = question.title or "TITLE"
    if question.shares:
        lines = [message]
        for share in question.shares:
            value = f'"{share.value}"' if "," in share.value else share.value
            flag = f"  {_flag('status', f'{title}={value or _UNSHOWN}')}"
            example = f", such as {share.example}" if share.example else ""
            lines.append(f"  {share.value or '(not shown)'}: {share.count}{example}{flag}")
        lines.append(
            f"Add the flag of each such value. If there is none, add {_flag('ignore', title)}, "
            "or --ignore-rest for every column that is not understood."
        )
        return "\n".join(lines)
    ways = [_flag("map", f"{title}={question.column}")] if question.column else []
    ways += [_flag("ignore", title)] if question.title or question.column != "username" else []
    return f"{message} Settle it with {' or '.join(ways)}."


def _summary(plan: Plan, dry_run: bool) -> Iterator[str]:
    for entry in plan.new if dry_run else ():
        facts = [entry.name, entry.email, entry.role, ", ".join(entry.groups.values())]
        facts.append("" if entry.active else "deactivated")
        yield f"Would add {entry.username} ({'; '.join(filter(None, facts))})"
    changed = "Would change" if dry_run else "Changed"
    for change in plan.changes:
        yield f"{changed} {change.username}: {'; '.join(roster.in_words(change))}"
    yield from (f"Not reactivated: {name}" for name in plan.inactive)
    yield from (f"Not in the file, and left alone: {name}" for name in plan.missing)
    for entry in plan.secrets_not_taken if plan.mode.update else plan.skipped:
        file = f" of {entry.file}" if entry.file else ""
        secret = " Their authenticator secret was not taken." if entry.totp_secret else ""
        yield f"Skipped {entry.username} on line {entry.line}{file}: that user exists.{secret}"
    yield (
        f"{'Would import' if dry_run else 'Imported'}: {len(plan.new)}, of whom "
        f"{plan.enrolled} with an authenticator app and {plan.without_password} without a "
        f"password. Skipped: {len(plan.skipped)}."
    )
    if plan.mode.update or plan.mode.enroll:
        yield f"{changed}: {len(plan.changes)}."
    if weak := plan.weak:
        yield f"With a weak hash, which lasts until the user's first login: {weak}."


@click.command("export")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True), default="-")
@open_home()
def export_users(file: str) -> None:
    """Write all users as CSV, without secrets, to FILE or standard output."""
    path = Path(file)
    if file != "-" and path.is_file() and path.stat().st_size and path.suffix.lower() != ".csv":
        raise Fault(f"{path} exists, and is not a .csv file. Choose another name.")
    with click.open_file(file, "wb", atomic=path.is_file()) as output:
        output.writelines(user_list.as_csv(user_list.Filter()))
