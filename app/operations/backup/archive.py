"""The archive's format.

    nidan-backup <format version>\\n
    <gzip of one JSON value per line>
    <SHA-256 of all that precedes it, in hex>\\n

The first value is the `Header`. The rest are batches, `[table, rows]`, parents before children.
"""

import gzip
import hashlib
import json
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from ...primitives.refusals import Fault
from ...store import files, schema
from ...store.bulk import Batch

FORMAT = 1
_MAGIC = b"nidan-backup "
_CHECKSUM_BYTES = 65
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Header:
    created_at: float
    schema: str
    # The keys in hex by their fingerprints, and the text of the home's config.py in Base64.
    keys: dict[str, str]
    config: str | None
    # For each table: its "columns", its number of "rows", and what is "sealed" bound to what.
    tables: dict[str, dict[str, Any]]

    @property
    def rows(self) -> int:
        return sum(table["rows"] for table in self.tables.values())


@contextmanager
def writing(path: Path, header: Header) -> Iterator[Callable[[str, Batch], None]]:
    """The file appears, or replaces an older one, only when it is whole."""
    with files.replacing(path) as file:
        file.write(_MAGIC + b"%d\n" % FORMAT)
        # Most of the bulk is random hashes, which a higher level would only take longer over.
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file) as packed:

            def put(value: object) -> None:
                packed.write(json.dumps(value, separators=(",", ":")).encode() + b"\n")

            put(asdict(header))
            yield lambda table, rows: put([table, list(map(tuple, rows))])
        file.write(_checksum(file, file.tell()))


@contextmanager
def reading(path: Path) -> Iterator[tuple[Header, Iterator[tuple[str, Batch]]]]:
    """Nothing is handed out before the checksum of the whole file has been found right."""
    if not path.is_file():
        raise Fault(f"{path} is not a file. An archive is read twice, so a pipe will not do.")
    with path.open("rb") as file:
        start = _verify(path, file)
        file.seek(start)
        values = _values(path, file)
        header = Header(**next(values))
        if header.schema not in schema.REVISIONS:
            raise _too_new(path, f"schema {header.schema}")
        yield header, _batches(path, header, values)


def is_replaceable(path: Path) -> bool:
    """Whether the file is empty, or an earlier archive."""
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) in (b"", _MAGIC)


def _verify(path: Path, file: IO[bytes]) -> int:
    first = re.fullmatch(_MAGIC + rb"([0-9]{1,9})\n", file.readline(30))
    if first is None:
        raise Fault(f"{path} is not a Nidan backup, or its beginning is damaged.")
    if int(first[1]) > FORMAT:
        raise _too_new(path, f"format {int(first[1])}")
    length = max(path.stat().st_size - _CHECKSUM_BYTES, 0)
    if _checksum(file, length) != file.read():
        raise Fault(f"{path} is damaged: it was cut short or altered, as its checksum shows.")
    return first.end()


def _checksum(file: IO[bytes], length: int) -> bytes:
    """Of the first `length` bytes, after which it leaves the file."""
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, length, _CHUNK):
        digest.update(file.read(min(_CHUNK, length - start)))
    return digest.hexdigest().encode() + b"\n"


def _values(path: Path, file: IO[bytes]) -> Iterator[Any]:
    # zlib, unlike GzipFile, stops at the end of the stream instead of reading on into the checksum.
    unpacker, rest = zlib.decompressobj(wbits=31), b""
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
