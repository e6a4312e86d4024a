"""Finds a text file's encoding, or says that it cannot.

Unicode marks itself. Shift_JIS and Windows-1252 do not, and statistics fail on a few short names.
So one of them is taken only if the text reads as its language, and not as the other's.
"""

import codecs
import re
from contextlib import suppress

from ...primitives.i18n import _
from ...primitives.refusals import Invalid

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Files under these names come from Windows, whose forms of them have more characters.
_AS_ON_WINDOWS = {"shift_jis": "cp932", "iso8859-1": "cp1252"}
UNMARKED = {"cp932": "Shift_JIS", "cp1252": "Windows-1252"}

_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_WESTERN = re.compile(
    # A few accented letters in a word, a word of one, and punctuation where a writer puts it.
    rf"(?<=[A-Za-z])[{_ACCENTED}]{{1,3}}|[{_ACCENTED}]{{1,2}}(?=[A-Za-z.])"
    rf"|(?<= )[{_ACCENTED}](?= )"
    rf"|(?<=[A-Za-z{_ACCENTED}])[’´”»™®ºª]"
    rf"|[“„«‘](?=[A-Za-z{_ACCENTED}]{{2}})|(?<= )[–—·€](?= )|\xa0"
)


def decode(content: bytes, wanted: str = "") -> tuple[str, str]:
    """Returns the text, and the encoding's name if it had to be inferred."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "")
    if known := marked or (wanted and _named(wanted)) or _unmarked_utf16(content):
        return _decoded(content, known), ""
    with suppress(UnicodeDecodeError):
        return content.decode(), ""
    readings = {}
    for name in UNMARKED:
        with suppress(UnicodeDecodeError):
            readings[name] = content.decode(name)
    likely = [
        name
        for name, text in readings.items()
        if (_is_japanese if name == "cp932" else _is_western)(text)
    ]
    if len(likely) == 1:
        return readings[likely[0]], UNMARKED[likely[0]]
    message = _(
        "The file's encoding is ambiguous. Name it (--encoding on the command line), or save the "
        "file as UTF-8."
    )
    samples = [f"{UNMARKED[name]}: {sample(text)}" for name, text in readings.items()]
    raise Invalid(" ".join([message, " / ".join(samples)]).strip(), field="encoding")


def sample(text: str) -> str:
    """The first word that is not ASCII, by which a person can tell whether it was read rightly."""
    first = re.search(r"[^\x00-\x7f]", text)
    if first is None:
        return ""
    start = max(first.start() - 20, 0)
    word = re.search(
        r"[A-Za-z]*[^\x00-\x7f][^\x00-\x1f,;\"|]{0,20}", text[start : first.end() + 20]
    )
    return "".join(filter(str.isprintable, word[0])) if word else ""


def _named(wanted: str) -> str:
    try:
        name = codecs.lookup(wanted.strip().lower().replace("windows-31j", "cp932")).name
        b"a\0\0\0".decode(name)  # Not every codec is an encoding of text.
    except (LookupError, ValueError):
        raise Invalid(_("That encoding is not known."), field="encoding") from None
    return _AS_ON_WINDOWS.get(name, name)


def _unmarked_utf16(content: bytes) -> str:
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) * 8 <= len(content[:2000]):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        before = content[: getattr(error, "start", 0)].decode(encoding, "ignore")
        line = len(re.findall(r"\r\n|\r|\n", before)) + 1
        raise Invalid(
            _("Line %(line)d is not valid %(encoding)s.", line=line, encoding=encoding),
            field="encoding",
        ) from None


def _is_western(text: str) -> bool:
    return _WESTERN.sub("", text).isascii()


def _is_japanese(text: str) -> bool:
    """Western letters read as Shift_JIS give rare kanji or half-width kana inside Latin words."""
    runs = re.findall(r"([A-Za-z]?)([^\x00-\x7f]+)([A-Za-z]?)", text)
    # Lead bytes up to 0x98 are those of symbols, kana and the common kanji.
    common = sum(
        (len(run) > 1 or not (before or after))
        and any(char.encode("cp932") < b"\x99" for char in run)
        for before, run, after in runs
    )
    return 2 * common >= len(runs) and re.search("[\x80\ue000-\uf8ff]", text) is None
