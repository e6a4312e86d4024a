"""`nidan directory ...`"""

import sys

import click

from ..accounts.ldap import status
from ..accounts.ldap.status import Kind, Report
from ..ldap_sync import check, handing_over, linking, sync
from ..primitives import clock
from .context import OPERATOR, open_home
from .doctor import show_finding

_WAYS_OUT = {
    Kind.LOCAL_USER: "nidan directory link NAME",
    Kind.LOCAL_GROUP: "nidan directory link --group NAME",
}


@click.group()
def directory() -> None:
    """Check and read the LDAP directory."""


@directory.command("check")
@click.argument("name", default="")
@open_home()
def check_directory(name: str) -> None:
    """Say step by step what works, and how Nidan sees one user. Exits with 1 on a fault."""
    faulty = False
    for step in check.steps(name, insist=True):
        facts = (f"\n  {title}: {value or '-'}" for title, value in step.facts)
        show_finding(step.level, step.topic.lower(), step.text + "".join(facts))
        faulty |= step.level == "fault"
    last = status.read()
    if last.error and last.tried_at:
        show_finding("warning", "sync", f"Failed at {clock.as_text(last.tried_at)}. {last.error}")
    if last.synced_at:
        show_finding("ok", "sync", f"Last at {clock.as_text(last.synced_at)}. {_sums(last.report)}")
        _show_problems(last.report)
    elif not last.error:
        show_finding("ok", "sync", "None yet. A running server starts one by itself.")
    if faulty:
        raise SystemExit(1)


@directory.command("sync")
@click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
@click.option("--force", is_flag=True, help="Also apply what would be held for an admin.")
@open_home()
def sync_directory(dry_run: bool, force: bool) -> None:
    """Read all users and groups now. Exits with 1 if it fails, or if a part is held."""
    report = sync.preview(force=force) if dry_run else sync.run(OPERATOR, force=force)
    click.echo(_sums(report))
    _show_problems(report)
    if dry_run:
        click.echo("That was a dry run: nothing was changed.")
    if report.waits:
        raise SystemExit(1)


@directory.command()
@click.argument("name")
@click.option("--group", is_flag=True, help="NAME is a group. Its members become the directory's.")
@click.option("--yes", is_flag=True, help="At a terminal, do not ask first.")
@open_home()
def link(name: str, group: bool, yes: bool = False) -> None:
    """Hand a local account, with its second step, to the directory's user of that name."""
    if cost := handing_over.cost_of_group(name) if group else handing_over.cost_of_user(name):
        click.echo(cost)
        if sys.stdin.isatty() and not yes:
            click.confirm("Hand it over?", abort=True)
    if group:
        linking.link_group(OPERATOR, name)
        click.echo("The directory now decides who is in the group.")
    else:
        user = linking.link_user(OPERATOR, name)
        click.echo(f"{user.username} now logs in with the directory's password.")


def _sums(report: Report) -> str:
    return (
        f"Users: {report.users:,} (added {report.added:,}, changed {report.changed:,}, "
        f"shut out {report.shut_out:,}). "
        f"Groups: {report.groups:,} (changed {report.groups_changed:,})."
    )


def _show_problems(report: Report) -> None:
    for clash in report.clashes:
        way_out = _WAYS_OUT.get(Kind(clash.kind))
        entry = f" ({clash.dn})" if clash.dn else ""
        hint = f" To hand it over: {way_out}" if way_out else ""
        show_finding("warning", "clash", f"{clash.name}{entry}: {clash.explanation}{hint}")
    if more := report.clash_count - len(report.clashes):
        show_finding("warning", "clash", f"And {more:,} more.")
    if report.held:
        names = ", ".join(report.held_names) + (", …" * (report.held > len(report.held_names)))
        text = f"Shutting out {report.held:,} users is held for an admin: {names}"
        show_finding("warning", "held", f"{text}\nIf that is right: nidan directory sync --force")
    if report.kept_out:
        rest = ", …" * (report.kept_out > len(report.kept_out_names))
        text = f"{report.why_kept_out} ({', '.join(report.kept_out_names)}{rest})"
        show_finding("warning", "held", f"{text}\nTo let them in: nidan directory sync --force")
