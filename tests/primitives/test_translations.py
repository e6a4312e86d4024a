import re

from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir
from babel.messages.pofile import read_po
from bs4 import BeautifulSoup

from app.primitives import i18n
from tests.support.programs import ROOT

ATTRIBUTES_ONLY = r"\{% block width %\}\w*|\{% macro wiring.*?endmacro %\}"


def source_messages():
    found = set()
    for folder, method in (("app", ("**.py", "python")), ("templates", ("**", "jinja2"))):
        options = {"**": {"silent": "false"}}
        for *_, message, _comments, _context in extract_from_dir(
            ROOT / folder, [method], options, DEFAULT_KEYWORDS
        ):
            found.add(message if isinstance(message, str) else tuple(message[:2]))
    return found


def japanese():
    with (ROOT / "translations/ja.po").open("rb") as file:
        return {message.id: message.string for message in read_po(file) if message.id}


def first(forms):
    return forms if isinstance(forms, str) else forms[0]


def test_japanese_has_every_message_and_no_other():
    source, translated = source_messages(), {id for id, text in japanese().items() if first(text)}
    assert len(source) > 100
    assert source - translated == set()
    assert translated - source == set()


def test_translations_keep_their_placeholders():
    def placeholders(forms):
        return sorted(re.findall(r"%(?:\(\w+\))?.", first(forms)))

    assert [id for id, text in japanese().items() if placeholders(id) != placeholders(text)] == []


def test_no_template_has_words_outside_a_message():
    loose = {}
    for path in (ROOT / "templates").rglob("*.html"):
        source = re.sub(ATTRIBUTES_ONLY, "", path.read_text(), flags=re.S)
        soup = BeautifulSoup(re.sub(r"\{[{%#].*?[}%#]\}", "", source, flags=re.S), "html.parser")
        for literal in soup.select("code"):
            literal.decompose()
        labels = [
            tag.get(name, "") for tag in soup() for name in ("alt", "aria-label", "placeholder")
        ]
        if words := re.findall("[A-Za-z]{2,}", " ".join([soup.get_text(), *labels])):
            loose[path.name] = words
    assert loose == {}


def test_a_wait_in_words_is_never_too_short():
    assert [i18n.duration(seconds) for seconds in (1, 119, 121, 3600)] == [
        "1 second",
        "119 seconds",
        "3 minutes",
        "60 minutes",
    ]
