"""The keys by which user names and e-mail addresses are compared, at every door.

Two texts that a person or an app could take for one another have the same key. Keys are stored,
so a change here needs a migration.
"""

from contextlib import suppress

from . import hosts, typed

TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}
TO_KATAKANA = {hiragana: katakana for katakana, hiragana in TO_HIRAGANA.items()}


def name_key(text: str) -> str:
    """Return the key of a user name. One that is written as an address has that address's key."""
    key = _folded(text)
    return address_key(key) if "@" in key else key


def address_key(text: str) -> str:
    """Return the key of an address. Domains that are one in IDNA form have one key."""
    # A Japanese keyboard types the ideographic full stop for the dot key.
    mailbox, at, domain = _folded(text).replace("。", ".").rpartition("@")
    if at and (not domain.isascii() or "xn--" in domain):
        # Back in Unicode, so that a search finds a part of it.
        labels = (hosts.domain_name(domain) or domain).split(".")
        domain = _folded(".".join(map(_in_unicode, labels)))
    return mailbox + at + domain


def search_key(text: str) -> str:
    """Return a display name as a search compares it: without spaces, and katakana as hiragana."""
    return _folded(text).replace(" ", "").translate(TO_HIRAGANA)


def _folded(text: str) -> str:
    return typed.key(typed.visible(text))


def _in_unicode(label: str) -> str:
    if label.startswith("xn--") and len(label) <= hosts.LONGEST_LABEL:
        with suppress(UnicodeError):
            decoded = label[4:].encode("ascii").decode("punycode")
            return decoded if typed.is_printable(decoded) and not decoded.isascii() else label
    return label
