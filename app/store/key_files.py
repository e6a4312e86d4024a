"""The files in `keys/`: one 256-bit key each, in hex, named after its fingerprint."""

import hmac
import re
import secrets
from pathlib import Path

from ..primitives.refusals import Fault
from . import files


class KeyFault(Fault):
    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(
            f"The key file {path} {problem}. This database cannot be used without it.\n"
            "Put the file back from a backup or from another node. If it is gone for good, run "
            "`nidan keys reset --yes`: enrolled users then log in with their recovery key and "
            "set up their app again."
        )


def fingerprint_of(key: bytes) -> str:
    return hmac.digest(key, b"fingerprint", "sha256").hex()[:12]


def path_of(folder: Path, fingerprint: str) -> Path:
    return folder / f"{fingerprint}.key"


def present(folder: Path) -> list[str]:
    """List the fingerprints that have a file, oldest first."""
    paths = sorted(folder.glob("*.key"), key=lambda path: path.stat().st_mtime_ns)
    return [path.stem for path in paths]


def create(folder: Path) -> str:
    return write(folder, secrets.token_bytes(32))


def write(folder: Path, key: bytes) -> str:
    files.make_private_folder(folder)
    with files.replacing(path_of(folder, fingerprint_of(key))) as file:
        file.write(key.hex().encode() + b"\n")
    return fingerprint_of(key)


def retire(folder: Path, fingerprint: str) -> None:
    """Move a key file aside. It is not deleted, since an older dump may still need it."""
    path = path_of(folder, fingerprint)
    if path.exists():
        files.make_private_folder(folder / "retired")
        path.replace(folder / "retired" / path.name)


def read(folder: Path, fingerprint: str) -> bytes:
    path = path_of(folder, fingerprint)
    try:
        text = path.read_bytes().strip()
    except FileNotFoundError:
        if (retired := path_of(folder / "retired", fingerprint)).exists():
            raise Fault(f"The database needs the key {retired}. Move it to {path}.") from None
        others = ", and the keys beside it are the wrong ones" if present(folder) else ""
        raise KeyFault(path, f"is missing{others}") from None
    except PermissionError:
        raise Fault(
            f"The key file {path} may be intact, but this user may not read it. Run Nidan as the "
            f"home's owner, and as root give them the keys: "
            f"chown -R {files.owner_of_home().st_uid} {folder}"
        ) from None
    except OSError as error:
        raise KeyFault(path, f"cannot be read ({error.strerror})") from None
    if not re.fullmatch(b"[0-9a-fA-F]{64}", text):
        raise KeyFault(path, "is damaged")
    key = bytes.fromhex(text.decode())
    if fingerprint_of(key) != fingerprint:
        raise KeyFault(path, "holds the wrong key")
    return key
