"""`nidan keys ...`"""

import click

from ..primitives import clock
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store import home, key_files
from ..upkeep import keys as replacing
from .context import OPERATOR, open_home, progress_bar, unopened_home


@click.group()
def keys() -> None:
    """Manage the encryption keys, and the key that signs for OpenID Connect."""


@keys.command()
@open_home()
def add() -> None:
    """Make a key file without using it yet, to copy to the other nodes before a rotation."""
    fingerprint = key_files.create(settings().keys_folder)
    click.echo(
        f"Copy {key_files.path_of(settings().keys_folder, fingerprint)} to every node, then run:"
    )
    click.echo(f"nidan keys rotate --to {fingerprint}")


@keys.command()
@click.option("--to", metavar="FINGERPRINT", help="A key from `keys add`, in place of a new one.")
@open_home()
def rotate(to: str | None) -> None:
    """Encrypt every secret with a new key. The server may keep running."""
    with progress_bar("Encrypting") as progress:
        fingerprint = replacing.rotate(OPERATOR, progress, to)
    path = key_files.path_of(settings().keys_folder, fingerprint)
    click.echo(f"Every secret is now encrypted with {path}. Take a new backup.")
    if not settings().uses_sqlite and not to:
        click.echo("Any other node is out of service until you copy that file to it.")


@keys.command("rotate-signing")
@click.option("--now", is_flag=True, help="After a leak: use it at once, and withdraw the others.")
@open_home()
def rotate_signing(now: bool) -> None:
    """Publish a new signing key, and start to use it an hour later, when apps have seen it."""
    key = replacing.rotate_signing(OPERATOR, at_once=now)
    click.echo(f"The key {key.kid} is published, and signs from {clock.as_text(key.starts_at)}.")
    if now:
        click.echo("An app may refuse logins, and trust the old key, until it reads the keys anew.")


@keys.command()
@click.option("--yes", is_flag=True, help="Confirm: this cannot be undone.")
@unopened_home()
def reset(yes: bool) -> None:
    """Make a new key when the old one is gone for good."""
    if not yes:
        raise Invalid(
            "This gives up every authenticator app that the lost key encrypted, even if the key "
            "turns up later. Add --yes to go ahead."
        )
    home.open_home(with_keys=False, alone=True)
    affected, stranded = replacing.reset(OPERATOR)
    click.echo(f"A new key is in place. Users who must log in with their recovery key: {affected}.")
    if stranded:
        click.echo("These never got a recovery key, and need `nidan user unenroll`:")
        click.echo("\n".join(stranded))
