"""Files that only their owner can read, and that a crash never leaves half written."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from flask import has_app_context
from sqlalchemy import make_url

from ..settings import settings


def _places() -> list[Path]:
    """Return what the server's user must own. The last two may lie outside the home."""
    site = settings()
    database = [Path(str(make_url(site.database_url).database))] if site.uses_sqlite else []
    return [site.home, site.keys_folder, *database]


def owner_of_home() -> os.stat_result:
    """Return the `stat` of what the server's user owns. Root may own a mount, or copied keys."""
    found = [path.stat() for path in _places() if path.exists()]
    return next((one for one in found if one.st_uid), found[0])


def _hand_over(path: Path, owner: os.stat_result | None = None) -> None:
    """Give what root has made to the home's owner, who could not read it otherwise."""
    if os.geteuid() == 0 and has_app_context() and (owner := owner or owner_of_home()).st_uid:
        os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _is_in_home(path: Path) -> bool:
    return has_app_context() and any(
        place.resolve() in path.resolve().parents for place in _places()
    )


def make_private_folder(path: Path) -> None:
    if not path.is_dir():
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_in_home(path):
            _hand_over(path, path.parent.stat())


def create(path: Path) -> None:
    """Make an empty file for the server's user, unless it exists."""
    if not path.exists():
        path.touch(mode=0o600)
        _hand_over(path)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that takes the place of `path` only once it is whole and on disk."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(descriptor, "w+b") as file:
            if _is_in_home(path):
                _hand_over(Path(draft))
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other process holds this folder."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
