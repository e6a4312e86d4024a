"""The archive's format.

    nidan-backup <format version>\\n
    <gzip of one JSON value per line>
    <SHA-256 of all that precedes it, in hex>\\n

The first value is the `Header`, but for its `files`, which follow if there are any: release 0.1.0
could not read a header with them. The rest are batches, `[table, rows]`, parents before children.
An encrypted archive is the same bytes inside an age file.
"""

import hashlib
import json
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any

from ..primitives.refusals import Fault
from ..store import files, schema
from ..store.bulk import Batch
from . import encryption

FORMAT = 1
# As a path: standard output, or standard input.
STREAM = Path("-")
_MAGIC = b"nidan-backup "
_CHECKSUM_BYTES = 65
_CHUNK = 1 << 20
_GZIP = 31  # As `wbits`, it makes zlib write and read gzip's wrapper.


@dataclass(frozen=True)
class Header:
    created_at: float
    schema: str
    # The keys in hex by their fingerprints, and the text of the home's config.py in Base64.
    keys: dict[str, str]
    config: str | None
    # For each table: its "columns", its number of "rows", and what is "sealed" bound to what.
    tables: dict[str, dict[str, Any]]
    # Other files of the home, in Base64 by their names.
    files: dict[str, str] = field(default_factory=dict)
    # Not stored: how the archive was found when it was read.
    was_encrypted: bool = False

    @property
    def rows(self) -> int:
        return sum(table["rows"] for table in self.tables.values())


@contextmanager
def writing(
    path: Path, header: Header, recipients: Sequence[Any] = ()
) -> Iterator[Callable[[str, Batch], None]]:
    """Yield a function that adds a table's rows. The file appears only once it is whole."""
    with (
        _standard_output() if path == STREAM else files.replacing(path) as file,
        encryption.encrypting(file, recipients) if recipients else nullcontext(file) as plain,
    ):
        digest = hashlib.sha256()
        # Most of the bulk is random hashes, which a higher level would only take longer over.
        packer = zlib.compressobj(level=1, wbits=_GZIP)

        def write(data: bytes) -> None:
            digest.update(data)
            plain.write(data)

        def put(value: object) -> None:
            write(packer.compress(json.dumps(value, separators=(",", ":")).encode() + b"\n"))

        write(_MAGIC + b"%d\n" % FORMAT)
        put({k: v for k, v in asdict(header).items() if k not in ("files", "was_encrypted")})
        if header.files:
            put(header.files)
        yield lambda table, rows: put([table, list(map(tuple, rows))])
        write(packer.flush())
        plain.write(digest.hexdigest().encode() + b"\n")


@contextmanager
def reading(
    path: Path, identities: Sequence[Any] = ()
) -> Iterator[tuple[Header, Iterator[tuple[str, Batch]]]]:
    """Yield the header and the batches, once the whole file's checksum has proved right."""
    if path != STREAM and not path.is_file():
        raise Fault(f"{path} is not a file. To read a pipe, give - and redirect standard input.")
    with _standard_input() if path == STREAM else path.open("rb") as file:
        path, encrypted = name_of(path), encryption.is_encrypted(file.read(64))
        with _from_the_start(path, file, identities) as plain:
            _verify(path, plain)
        with _from_the_start(path, file, identities) as plain:
            plain.readline()
            values = _values(path, plain)
            fields = next(values)
            if fields["schema"] not in schema.REVISIONS:
                raise _too_new(path, f"schema {fields['schema']}")
            second: object = next(values, {})
            if isinstance(second, dict):
                fields["files"] = second
            else:
                values = chain([second], values)
            header = Header(**fields, was_encrypted=encrypted)
            yield header, _batches(path, header, values)


def name_of(source: Path) -> Path:
    """Return what messages call an archive that is read."""
    return Path("Standard input") if source == STREAM else source


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    yield sys.stdout.buffer
    sys.stdout.buffer.flush()


@contextmanager
def _standard_input() -> Iterator[IO[bytes]]:
    """Yield a copy in a file without a name, since an archive is read twice."""
    with tempfile.TemporaryFile() as copy:
        try:
            shutil.copyfileobj(sys.stdin.buffer, copy)
            copy.seek(0)
        except OSError as error:
            where = tempfile.gettempdir()
            raise Fault(f"Cannot keep standard input in {where}: {error.strerror}.") from None
        yield copy


def is_replaceable(path: Path) -> bool:
    """Say whether the file is empty, or an earlier archive that is not encrypted."""
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) in (b"", _MAGIC)


def _from_the_start(
    path: Path, file: IO[bytes], identities: Sequence[Any]
) -> AbstractContextManager[IO[bytes]]:
    """Return the archive's plain text, from its first byte."""
    file.seek(0)
    encrypted = encryption.is_encrypted(file.read(64))
    file.seek(0)
    if not encrypted:
        return nullcontext(file)
    if not identities:
        raise Fault(f"{path} is encrypted. Name the file of its secret key with --identity.")
    return encryption.decrypting(path, file, identities)


def _verify(path: Path, file: IO[bytes]) -> None:
    first = re.fullmatch(_MAGIC + rb"([0-9]{1,9})\n", file.readline(30))
    if first is None:
        raise Fault(f"{path} is not a Nidan backup, or its beginning is damaged.")
    if int(first[1]) > FORMAT:
        raise _too_new(path, f"format {int(first[1])}")
    digest, end = hashlib.sha256(first[0]), b""
    while chunk := file.read(_CHUNK):
        end += chunk
        digest.update(end[:-_CHECKSUM_BYTES])
        end = end[-_CHECKSUM_BYTES:]
    if digest.hexdigest().encode() + b"\n" != end:
        raise Fault(f"{path} is damaged: it was cut short or altered, as its checksum shows.")


def _values(path: Path, file: IO[bytes]) -> Iterator[Any]:
    # zlib, unlike GzipFile, stops at the end of the stream instead of reading on into the checksum.
    unpacker, rest = zlib.decompressobj(wbits=_GZIP), b""
    try:
        while not unpacker.eof and (packed := file.read(64 * 1024)):
            *lines, rest = (rest + unpacker.decompress(packed)).split(b"\n")
            yield from map(json.loads, lines)
    except (zlib.error, ValueError):
        raise Fault(f"{path} is damaged: its contents cannot be read.") from None


def _batches(path: Path, header: Header, values: Iterator[Any]) -> Iterator[tuple[str, Batch]]:
    missing = {name: table["rows"] for name, table in header.tables.items()}
    for name, rows in values:
        missing[name] -= len(rows)
        yield name, rows
    if short := [name for name, count in missing.items() if count]:
        raise Fault(f"{path} is damaged: it lacks rows of {', '.join(short)}.")


def _too_new(path: Path, what: str) -> Fault:
    return Fault(
        f"{path} has {what}, from a newer Nidan than this one. Upgrade Nidan to restore it."
    )
