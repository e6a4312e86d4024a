"""`nidan backup` and `nidan restore`."""

from pathlib import Path

import click

from ..backup import archive, create
from ..backup import restore as restoring
from ..backup.archive import Header
from ..primitives import clock
from ..store import home
from .context import OPERATOR, progress_bar, unopened_home


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.option(
    "--recipient",
    "-r",
    "recipients",
    multiple=True,
    metavar="KEY",
    help="Encrypt for this public key of age (age1...) or SSH. May be repeated.",
)
@unopened_home()
def backup(file: Path, recipients: tuple[str, ...] = ()) -> None:
    """Write the database and the keys to FILE, or with - to standard output.

    The server may keep running, even one of an older release.
    """
    home.open_as_it_is()
    with progress_bar("Saving") as progress:
        header = create.create(OPERATOR, file, progress, recipients)
    advice = (
        "It is encrypted, and cannot be restored without a recipient's secret key."
        if recipients
        else "It holds the keys, so keep it secret."
    )
    piped = file == archive.STREAM
    click.echo(f"Wrote {'the archive' if piped else file}: {_summary(header)}. {advice}", err=piped)


@click.command()
@click.argument(
    "file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
)
@click.option(
    "--check", is_flag=True, help="Only prove that it is whole, and that every secret decrypts."
)
@click.option("--force", is_flag=True, help="Replace a database that has data.")
@click.option(
    "--identity",
    "-i",
    "identities",
    multiple=True,
    type=Path,
    metavar="FILE",
    help="The file of the secret key that opens an encrypted archive. May be repeated.",
)
@click.option("--revoke-tokens", is_flag=True, help="Bring back no access token.")
def restore(
    file: Path,
    check: bool,
    force: bool,
    identities: tuple[Path, ...] = (),
    revoke_tokens: bool = False,
) -> None:
    """Fill the home, and the database that its settings name, from FILE. - is standard input."""
    name = archive.name_of(file)
    if check:
        with progress_bar("Checking") as progress:
            header = restoring.check(file, progress, identities)
        click.echo(f"{name} is whole, and every secret decrypts: {_summary(header)}.")
    else:
        with unopened_home(), progress_bar("Restoring") as progress:
            header, notes = restoring.restore(
                OPERATOR,
                file,
                progress,
                force=force,
                identity_files=identities,
                revoke_tokens=revoke_tokens,
            )
        click.echo("\n".join([f"Restored {_summary(header)}. Everyone must log in again.", *notes]))
    if identities and not header.was_encrypted:
        click.echo(
            f"Warning: {name} is not encrypted, so --identity was not used. "
            "It holds the keys, so keep it secret.",
            err=True,
        )


def _summary(header: Header) -> str:
    counts = {
        name: header.tables[name]["rows"] for name in ("users", "enrollments", "audit_events")
    }
    listed = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items())
    return f"{listed}, as of {clock.as_text(header.created_at)}"
