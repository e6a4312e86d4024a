"""Encrypts and decrypts an archive in the age format, through a pipe: no plain text meets a disk.

pyrage is imported where it is used, so that a server's workers never load it.
"""

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..primitives.refusals import Fault

_MAGIC = b"age-encryption.org/v1\n"
_ARMOURED = b"-----BEGIN AGE ENCRYPTED FILE-----"
_SECRET = "AGE-SECRET-KEY-"
_SECRET_KEY = re.compile(r"AGE-(SECRET-KEY|PLUGIN)-[\w-]{30}|PRIVATE KEY-----", re.I)
_PUBLIC_KEY = re.compile(r"\bage1\w{50}|\sAAAA[\w+/]{50}")
# Bech32 has no 1 in its data, so a second one ends a longer prefix, such as age1pq or age1yubikey.
_OTHER_KIND = re.compile(r"age1[\w.+-]{1,30}1\w{50}")
_BECH32 = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
_OPEN_WITH_AGE = "With a post-quantum key or a plugin's, open the archive with `age -d` first."
_LARGEST_IDENTITY_FILE = 1 << 20


def is_encrypted(beginning: bytes) -> bool:
    return beginning.startswith((_MAGIC, _ARMOURED))


def may_be_backup(path: Path) -> bool:
    """Say whether the file is encrypted as a backup is: to a key, and without armour.

    What it holds cannot be known, since the server has no secret key.
    """
    with path.open("rb") as file:
        return file.read(len(_MAGIC) + 16).startswith((_MAGIC + b"-> X25519", _MAGIC + b"-> ssh-"))


def parse_recipient(text: str) -> Any:
    """Return an age or SSH public key. An error repeats no text, as it might be a secret key."""
    import pyrage

    text = text.strip()
    if _SECRET_KEY.search(text):
        raise Fault(
            "--recipient was given a secret key. It needs the public one, which "
            "`age-keygen -y FILE` or `ssh-keygen -y -f FILE` prints."
        )
    # pyrage would take all after an SSH key for its comment.
    if len(_PUBLIC_KEY.findall(text)) > 1:
        raise Fault("--recipient takes one key. Repeat the option for each.")
    if _OTHER_KIND.match(text):
        raise Fault(
            "--recipient was given a post-quantum key or a plugin's, which Nidan cannot use. Make "
            "one with `age-keygen -pq=false` (before age 1.3, without that flag), or encrypt a "
            "plain backup with `age` itself."
        )
    kind = pyrage.ssh if text.startswith("ssh-") else pyrage.x25519
    try:
        recipient = kind.Recipient.from_str(text)
        if kind is pyrage.ssh or not _is_weak(text):
            pyrage.encrypt(b"", [recipient])
            return recipient
    except (pyrage.RecipientError, pyrage.EncryptError, UnicodeError):
        pass
    raise Fault("--recipient needs a whole public key, starting with age1, ssh-ed25519 or ssh-rsa.")


def _is_weak(recipient: str) -> bool:
    """Say whether an age key is a point of low order, such as all zeros, on which pyrage panics."""
    from cryptography.hazmat.primitives.asymmetric import x25519

    bits = "".join(f"{_BECH32.index(letter):05b}" for letter in recipient.lower()[4:-6])
    point = x25519.X25519PublicKey.from_public_bytes(int(bits[:256], 2).to_bytes(32))
    try:
        x25519.X25519PrivateKey.generate().exchange(point)
    except ValueError:
        return True
    return False


def read_identities(path: Path) -> list[Any]:
    """Return the usable secret keys in a file from `age-keygen` or `ssh-keygen`."""
    import pyrage

    text, keys = _identity_text(path), []
    for block in re.findall(r"-----BEGIN.*?-----END[^\n]*", text, re.S):
        with suppress(pyrage.IdentityError):
            keys.append(pyrage.ssh.Identity.from_buffer(f"{block}\n".encode()))
    for line in text.split("\n"):
        with suppress(pyrage.IdentityError):
            keys.append(pyrage.x25519.Identity.from_str(line))
    if keys:
        return keys
    if re.search(f"^({_SECRET}PQ-|AGE-PLUGIN-)", text, re.M):
        raise Fault(f"{path} has no key of a kind that Nidan can use. {_OPEN_WITH_AGE}")
    raise Fault(
        f"{path} is no identity file. It needs a whole line that starts with {_SECRET}1, "
        "or an SSH private key without a passphrase."
    )


def _identity_text(path: Path) -> str:
    """Return the file's lines, trimmed, however an editor or PowerShell saved them."""
    if _SECRET_KEY.search(str(path)) or "\n" in str(path):
        raise Fault("--identity needs the name of a file that holds the key, not the key itself.")
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_IDENTITY_FILE + 1)
    except OSError as error:
        raise Fault(f"Cannot read the identity file {path}: {error.strerror}.") from None
    if len(content) > _LARGEST_IDENTITY_FILE:
        raise Fault(f"{path} is too large to be an identity file.")
    if is_encrypted(content):
        raise Fault(f"{path} is itself encrypted. Use: --identity <(age -d {path})")
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return "\n".join(map(str.strip, content.decode(encoding, "replace").strip().splitlines()))


class _WatchedFile:
    """Remembers a failed write, since pyrage ignores an error in its last one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: bytes) -> int:
        if self.error is None:
            try:
                self._file.write(data)
            except OSError as error:
                self.error = error
        if self.error:
            raise self.error
        return len(data)

    def flush(self) -> None:
        """Leave flushing to the file's owner, who does see an error."""


@contextmanager
def encrypting(file: IO[bytes], recipients: Sequence[Any]) -> Iterator[IO[bytes]]:
    """Yield a stream whose bytes reach `file` encrypted, for each of the recipients to open."""
    import pyrage

    (source, plain), target = _pipe(), _WatchedFile(file)

    def encrypt() -> None:
        with source:
            pyrage.encrypt_io(source, target, list(recipients))

    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(encrypt)
        with suppress(BrokenPipeError), plain:  # The job ended early, and knows why.
            yield plain
    if target.error:
        raise target.error
    job.result()


@contextmanager
def decrypting(path: Path, file: IO[bytes], identities: Sequence[Any]) -> Iterator[IO[bytes]]:
    """Yield the plain text of `file`. A failure to decrypt replaces the reader's own complaint."""
    import pyrage

    plain, sink = _pipe()
    target = _WatchedFile(sink)

    def decrypt() -> None:
        with suppress(BrokenPipeError), sink:
            pyrage.decrypt_io(file, target, list(identities))

    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(decrypt)
        try:
            yield plain
        finally:
            plain.close()
            # A failed write only means that the reader stopped early.
            if (error := job.exception()) and not target.error:
                if "no matching keys" in str(error).lower():
                    advice = (
                        "" if not path.is_file() or may_be_backup(path) else f" {_OPEN_WITH_AGE}"
                    )
                    message = f"{path} was not encrypted for any key in --identity.{advice}"
                    raise Fault(message) from None
                raise Fault(f"{path} is damaged: it was cut short or altered ({error}).") from None


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reader, writer = os.pipe()
    return os.fdopen(reader, "rb"), os.fdopen(writer, "wb")
