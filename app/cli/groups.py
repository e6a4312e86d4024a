"""`nidan group ...`"""

import json

import click

from ..admin import group_admin
from ..primitives.refusals import Invalid
from .context import OPERATOR, open_home


@click.group()
def group() -> None:
    """Manage groups. One comes to be when a user or an app first names it."""


@group.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list, with members' names.")
@open_home()
def list_groups(as_json: bool) -> None:
    """List the groups, and what uses each."""
    summaries = group_admin.summaries()
    if as_json:
        click.echo(json.dumps(list(map(_record, summaries)), indent=2))
        return
    click.echo(f"{'GROUP':<32} {'SOURCE':<9} {'MEMBERS':>7}  USED BY")
    for row in summaries:
        source = "directory" if row.group.directory_id else "local"
        users = [*row.use.names, *(["enforcement"] if row.use.enforced else [])]
        click.echo(f"{row.group.name:<32} {source:<9} {row.members:>7}  {', '.join(users) or '-'}")


@group.command()
@click.argument("old")
@click.argument("new")
@open_home()
def rename(old: str, new: str) -> None:
    """Rename a group. It keeps its members, apps and enforcement."""
    click.echo(f"The group is now {group_admin.rename(OPERATOR, old, new).name}.")
    click.echo("Warning: an app that reads group names itself must be told the new one.", err=True)


@group.command()
@click.argument("name")
@click.option("--yes", is_flag=True, help="Confirm: this cannot be undone.")
@open_home()
def delete(name: str, yes: bool) -> None:
    """Delete a group. Its members keep their accounts."""
    doomed = group_admin.summary(name)
    group_admin.require_may_remove(OPERATOR, doomed)
    if not yes:
        raise Invalid(
            f"This deletes {doomed.group.name} for good (members: {doomed.members}). "
            "Add --yes to go ahead."
        )
    group_admin.remove(OPERATOR, name)
    click.echo("The group is deleted.")


def _record(row: group_admin.Summary) -> dict[str, object]:
    return {
        "name": row.group.name,
        "directory": row.group.directory_id is not None,
        "members": group_admin.member_names(row.group),
        "apps": row.use.apps,
        "clients": row.use.clients,
        "enforced": row.use.enforced,
    }
