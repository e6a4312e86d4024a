"""`nidan user list`"""

from functools import partial

import click

from ..accounts.groups import quoted
from ..admin import user_list
from ..primitives import clock
from ..store.models import User
from .context import open_home, print_json_list


@click.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@click.option("--dormant", metavar="DAYS", default="", help="Only those unused for so long.")
@open_home()
def list_users(as_json: bool, dormant: str = "") -> None:
    """List all users."""
    records = map(
        partial(_record, with_use=bool(dormant)),
        user_list.matching(user_list.Filter(dormant=dormant)),
    )
    if as_json:
        print_json_list(records)
        return
    row = "{username:<20} {role:<9} {active!s:<7} {enrolled!s:<9} {email:<28} {groups}"
    titles = ("username", "role", "active", "enrolled", "email", "groups")
    click.echo(row.format(**{title: title.upper() for title in titles}))
    for record in records:
        click.echo(row.format(**{key: _cell(value) for key, value in record.items()}).rstrip())


def _record(account: User, *, with_use: bool) -> dict[str, object]:
    return {
        "id": account.public_id,
        "username": account.username,
        "name": account.name,
        "email": account.email,
        "role": account.role,
        "groups": [group.name for group in account.groups],
        "active": account.active,
        "enrolled": account.enrollment is not None,
        "source": account.source,
        **({"ends": account.ends} if account.ends else {}),
        **({"last_use": account.last_use and clock.as_iso(account.last_use)} if with_use else {}),
    }


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(quoted, value)) if isinstance(value, list) else str(value)
