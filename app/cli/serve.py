"""`nidan serve`: the production server."""

import gc
import multiprocessing
import os
import socket
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

from .. import create_app
from ..primitives import allocator, processes
from ..primitives.refusals import Fault
from ..settings import Settings
from ..settings.loading import DEFAULT_PORT, load_settings
from ..store import home
from . import worker
from .worker import SHUTDOWN_SECONDS, THREADS

# The most connections that one worker holds. Further ones wait for their turn.
CONNECTIONS = 4096
# A worker's other open files: each thread's database, log and file, and the server's own.
OTHER_FILES = 4 * THREADS


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=DEFAULT_PORT, show_default=True, type=click.IntRange(1, 65535))
@click.option(
    "--workers",
    default=min(os.cpu_count() or 1, 4),
    type=click.IntRange(1, 256),
    help="Worker processes.  [default: one per core, up to 4]",
)
@click.option("-D", "properties", multiple=True, metavar="NAME=VALUE", help="Override a setting.")
def serve(host: str, port: int, workers: int, properties: tuple[str, ...]) -> None:
    """Run the server."""
    from granian import Granian
    from granian.constants import Interfaces, RuntimeModes
    from granian.log import LogLevels

    allocator.keep_until_trimmed()
    settings = load_settings(dict(map(_property, properties)), port=port)
    address = _free_address(host, port)
    files = processes.raise_file_limit(CONNECTIONS + OTHER_FILES)
    if sys.platform == "linux":
        multiprocessing.set_start_method("fork", force=True)  # Workers share the loaded code.
    # A fault ends the command here, with its message, before any worker starts. It is a process
    # of its own so that workers inherit no migration tool, thread or connection.
    with ProcessPoolExecutor(1, initializer=partial(processes.end_with_parent, 0)) as child:
        child.submit(_prepare, settings).result()
    click.echo(f"{settings.site_name} is starting at {settings.base_url} (home: {settings.home})")

    gc.collect()
    gc.freeze()  # A collection in a worker would otherwise copy every shared page.
    connections, drain = max(files - OTHER_FILES, files // 4), worker.Drain(settings.drain_seconds)
    server = Granian(
        "nidan",
        address=address,
        port=port,
        interface=Interfaces.ASGINL,
        runtime_mode=RuntimeModes.st,
        websockets=False,
        workers=workers,
        backpressure=connections,
        respawn_failed_workers=True,
        workers_kill_timeout=SHUTDOWN_SECONDS,
        log_level=LogLevels.error,
        log_dictconfig={"loggers": {"_granian": {"handlers": [], "propagate": True}}},
    )
    server.on_startup(drain.install)
    loader = partial(worker.application, settings, connections, drain)
    server.serve(target_loader=loader, wrap_loader=False)


def _prepare(settings: Settings) -> None:
    try:
        with create_app(settings, chores=False).app_context():
            home.close_home()
    except Fault as fault:
        raise Fault(str(fault)) from None  # Its subclasses do not survive pickling.


def _property(text: str) -> tuple[str, str]:
    """Split a -D flag into name and value. As in Java, a name alone switches the setting on."""
    name, equals, value = text.partition("=")
    return name.strip(), value if equals else "true"


def _free_address(host: str, port: int) -> str:
    """Return the host's address, or refuse a port in use, which Granian would silently share."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        socket.create_server(address[:2], family=family).close()
    except (OSError, UnicodeError) as error:
        raise Fault(f"Cannot listen on {host}, port {port}: {error}") from None
    return str(address[0])
