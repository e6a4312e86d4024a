"""Finds a text file's encoding, or says that it cannot.

Unicode marks itself. Shift_JIS and Windows-1252 do not, and statistics fail on a few short names.
So one of them is taken only if the text reads as its language, and not as the other's.
"""

import codecs
import re
from contextlib import suppress
from itertools import islice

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
# Text is judged in pieces or by its start, since a list of its words can take 20 times its size.
_PIECE = 1 << 18
_PIECES_JUDGED = 16
_WORDS_JUDGED = 20_000

_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_WESTERN = re.compile(
    # A few accented letters in a word, a word of one, and punctuation where a writer puts it.
    rf"(?<=[A-Za-z])[{_ACCENTED}]{{1,3}}|[{_ACCENTED}]{{1,2}}(?=[A-Za-z.])"
    rf"|(?<= )[{_ACCENTED}](?= )"
    rf"|(?<=[A-Za-z{_ACCENTED}])[’´”»™®ºª]"
    rf"|[“„«‘](?=[A-Za-z{_ACCENTED}]{{2}})|(?<= )[–—·€](?= )|\xa0"
)


def decode(content: bytes, wanted: str = "") -> tuple[str, str]:
    """Return the text, and the encoding's name if it had to be inferred."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "")
    if known := marked or (wanted and _named(wanted)) or _unmarked_utf16(content):
        return _decoded(content, known), ""
    with suppress(UnicodeDecodeError):
        return content.decode(), ""
    likely, samples = [], []
    for name, is_plausible in (("cp932", _is_japanese), ("cp1252", _is_western)):
        with suppress(UnicodeDecodeError):
            text = content.decode(name)
            likely += [(text, UNMARKED[name])] if is_plausible(text) else []
            samples.append(f"{UNMARKED[name]}: {sample(text)}")
    if len(likely) == 1:
        return likely[0]
    if _is_mostly_utf8(content):
        return _decoded(content, "utf-8"), ""  # It raises, and names the line of the stray byte.
    message = _(
        "The file's encoding is ambiguous. Name it (--encoding on the command line), or save the "
        "file as UTF-8."
    )
    raise Invalid(" ".join([message, " / ".join(samples)]).strip(), field="encoding")


def sample(text: str) -> str:
    """Return the first word that is not ASCII, by which a person can check the reading."""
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
        line = before.count("\n") + before.count("\r") - before.count("\r\n") + 1
        message = _("Line %(line)d is not valid %(encoding)s.", line=line, encoding=encoding)
        way_out = _("Correct it, or name the encoding (--encoding on the command line).")
        raise Invalid(f"{message} {way_out}", field="encoding") from None


def _is_mostly_utf8(content: bytes) -> bool:
    """Tell whether the file has more valid non-ASCII UTF-8 characters than invalid bytes."""
    whole = broken = 0
    for start in range(0, len(content), _PIECE):
        text = content[start : start + _PIECE].decode(errors="replace")
        broken += text.count("\ufffd")
        whole += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return whole > broken


def _is_western(text: str) -> bool:
    pieces = (piece[0] for piece in re.finditer(rf"(?s).{{1,{_PIECE}}}[^\r\n]{{0,9999}}", text))
    judged = islice((piece for piece in pieces if not piece.isascii()), _PIECES_JUDGED)
    return all(_WESTERN.sub("", piece).isascii() for piece in judged)


def _is_japanese(text: str) -> bool:
    """Tell whether the text reads as Japanese, by its first words that are not ASCII.

    Western letters read as Shift_JIS give rare kanji or half-width kana inside Latin words.
    """
    found = re.finditer(r"([A-Za-z]?)([^\x00-\x7f]{1,100})([A-Za-z]?)", text)
    runs = [run.groups() for run in islice(found, _WORDS_JUDGED)]
    # Lead bytes up to 0x98 are those of symbols, kana and the common kanji.
    common = sum(
        (len(run) > 1 or not (before or after))
        and any(char.encode("cp932") < b"\x99" for char in run)
        for before, run, after in runs
    )
    return 2 * common >= len(runs) and re.search("[\x80\ue000-\uf8ff]", text) is None
