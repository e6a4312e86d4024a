"""`nidan site ...`"""

import click

from ..admin import passkey_rule
from .context import OPERATOR, open_home


@click.group()
def site() -> None:
    """Manage what holds for the whole site."""


@site.command("lift-passkey-rule")
@open_home()
def lift_passkey_rule() -> None:
    """Stop requiring passkeys of admins and groups. Apps keep their own demands."""
    passkey_rule.change(OPERATOR, False, "", "")
    click.echo("No admin or group is required to use passkeys.")
