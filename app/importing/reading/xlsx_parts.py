"""Streams the XML parts of an xlsx file, in memory that does not depend on what they hold.

openpyxl builds a whole row, or all the styles, before its caller can see how large they are.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from xml.parsers import expat

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits

Attributes = dict[str, str]

_CHUNK = 64 * 1024
_MOST_PARTS = 10_000
_MOST_NAMES = 2000
_DEEPEST = 64
# A sheet of the largest size, as Excel writes it, has about 25 million tags.
_MOST_TAGS = 32_000_000


class Package:
    def __init__(self, content: bytes) -> None:
        if content.count(b"PK\x01\x02") > _MOST_PARTS:
            raise damaged()
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = self._zip.infolist()
        # A member cannot unpack to more than it declares: zipfile stops there. Only stored and
        # deflated members are allowed, because it unpacks the others in one piece.
        if sum(member.file_size for member in members) > limits.LARGEST_UNPACKED:
            raise limits.unpacks_too_far()
        if {member.compress_type for member in members} - {
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        }:
            raise damaged()
        self.parts = set(self._zip.namelist())
        if "_rels/.rels" not in self.parts:
            raise limits.refusal(
                _("This is a zip or OpenDocument file. Unpack it, or save it as xlsx or CSV.")
            )
        parts = [part for part in self.parts if not part.startswith("xl/media/")]
        if sum(chunk.count(b"<") for part in parts for chunk in self.chunks(part)) > _MOST_TAGS:
            raise limits.refusal(_("The workbook has too many cells or styles. Save it as CSV."))

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._zip.open(part) as file:
            while chunk := file.read(_CHUNK):
                yield chunk

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> Iterator[None]:
        """Call the handlers with tags that have no prefix, and pause after each chunk."""
        parser, depth = expat.ParserCreate(), 0
        local: dict[str, str] = {}

        def opened(name: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            start(local.get(name) or local.setdefault(name, name.rpartition(":")[2]), attributes)

        def closed(name: str) -> None:
            nonlocal depth
            depth -= 1
            if end:
                end(local[name])

        def refuse_entities(*_declaration: object) -> None:
            raise damaged()

        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler = text
        parser.StartDoctypeDeclHandler = refuse_entities
        fed = 0
        for chunk in self.chunks(part):
            parser.Parse(chunk, False)
            fed += len(chunk)
            # The parser itself keeps each open tag, each name, and the tag that it is reading.
            unparsed = fed - parser.CurrentByteIndex
            if depth > _DEEPEST or len(parser.intern) > _MOST_NAMES or unparsed > limits.MIB:
                raise damaged()
            yield
        parser.Parse(b"", True)
        yield

    def elements(self, part: str, tag: str) -> list[Attributes]:
        """Return the attributes of each such element in a small part."""
        found: list[Attributes] = []

        def start(name: str, attributes: Attributes) -> None:
            if name == tag:
                found.append({key.rpartition(":")[2]: text for key, text in attributes.items()})

        for _pause in self.parse(part, start):
            if len(found) > _MOST_PARTS:
                raise damaged()
        return found

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for link in self.elements(posixpath.join(folder, f"_rels/{name}.rels"), "Relationship")
        }


def damaged() -> Invalid:
    return limits.refusal(_("The file is damaged, or not an xlsx workbook."))
