import gzip
import hashlib
import random
from unittest import mock

import pytest
import zxcvbn

from app.accounts import passwords, weak_passwords
from app.admin import first_admin
from app.primitives import blocklist
from app.primitives.refusals import Fault, Invalid
from app.store.models import User
from scripts import breached_passwords

BLOCKED = "Tōkyō 東京 harbour"


def is_refused(password, *own_words):
    try:
        passwords.require_good(password, *own_words)
    except Invalid:
        return True
    return False


def test_breached_passwords_are_refused(site):
    common = [word for word in breached_passwords.listed() if len(word) >= 8][:3000]
    sample = ["zag12wsx", "ＺＡＧ１２ＷＳＸ", *random.Random(1).sample(common, 200)]
    with site.context():
        assert [word for word in sample if not is_refused(word)] == []
        assert not is_refused("k7#Vq2!x")


def test_the_whole_list_is_refused_before_any_name_is_looked_at():
    """With no site here, a password that got as far as the context words would raise."""
    listed = breached_passwords.listed()
    assert len(listed) > 19_000
    assert [word for word in listed if not weak_passwords.is_weak(word, [], word)] == []


def test_a_breached_password_is_refused_in_any_case_and_between_spaces(site):
    site.start(SITE_NAME="Pass Word 123")
    with site.context():
        for word in random.Random(2).sample(breached_passwords.listed(), 200):
            mixed = "".join(c.upper() if n % 2 else c for n, c in enumerate(word))
            with pytest.raises(Invalid, match="too common or too easy"):
                passwords.require_good(f"   {mixed}     ", word[:4], "kim")
        assert is_refused(" " * 8)


def test_the_sites_and_the_users_own_words_count_for_nothing(site, visitor):
    site.start(SITE_NAME="Yamabiko Logistics", BASE_URL="https://login.kitsunebi.example")
    person = site.add_user("pat", name="Quillon Zbarazh", email="vexmoor@example.org")
    visitor = site.visitor().log_in(person).unlock(person)
    for weak in ("nidan2026!", "Yamabiko2026!", "kitsunebi#1", "ZbarazhQuillon", "vexmoor_99"):
        assert "too easy to guess" in visitor.post("/profile/password", password=weak).text, weak
    assert "is changed" in visitor.post("/profile/password", password="nidan plum kettle rain").text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_the_blocklist_is_read_as_it_was_saved(tmp_path, encoding, line_end):
    path, lines = tmp_path / "list", [BLOCKED, *(f"filler {n}" for n in range(100_000)), "The Last"]
    path.write_bytes(line_end.join(lines).encode(encoding))
    found = [blocklist.contains(path, w) for w in (BLOCKED, "filler 77777", "the last", "filler")]
    assert found == [True, True, True, False]


@pytest.mark.parametrize("order", [sorted, list])
def test_a_list_of_digests_works_in_any_order(tmp_path, order):
    words, path = [f"word {n}" for n in range(30_000)], tmp_path / "list"
    digests = {hashlib.sha1(word.encode()).hexdigest().upper(): word for word in words}
    path.write_text("".join(f"{digest}:12\r\n" for digest in order(digests)))
    ends = [digests[min(digests)], digests[max(digests)]]
    assert all(blocklist.contains(path, word) for word in [*ends, *words[::3000]])
    assert not blocklist.contains(path, "word x")


def test_the_blocklist_applies_and_fails_closed(site, visitor, user, tmp_path):
    (path := tmp_path / "list").write_text(f"{BLOCKED}\n")
    site.start(PASSWORD_BLOCKLIST=str(path))
    visitor.log_in(user).unlock(user)
    assert "too common" in visitor.post("/profile/password", password=BLOCKED).text
    path.unlink()
    assert visitor.post("/profile/password", password=BLOCKED).status == 503
    with pytest.raises(Fault, match="PASSWORD_BLOCKLIST must name a file"):
        site.start(PASSWORD_BLOCKLIST=str(path))


def test_a_weak_recovery_password_stops_the_start(site):
    with pytest.raises(Fault, match=r"RECOVERY_PASSWORD .* too common"):
        site.start(RECOVERY_PASSWORD="password")


@pytest.mark.parametrize(
    ("name", "password"), [("Weißmüller", "Weißmüller2026!"), ("Weissmüller", "Weissmüller2026!")]
)
def test_the_users_own_name_counts_in_any_spelling(site, name, password):
    with site.context():
        assert is_refused(password, "kim", name)


def test_a_line_added_to_a_sorted_blocklist_counts(tmp_path):
    digests = sorted(hashlib.sha1(b"%d" % n).hexdigest().upper() for n in range(30_000))
    (path := tmp_path / "list").write_text("".join(f"{d}:1\n" for d in digests) + f"{BLOCKED}\n")
    assert blocklist.contains(path, BLOCKED)


@pytest.mark.parametrize(
    "listed", ["ｖｉｏｌｅｔ ｋｅｔｔｌｅ ４１", "ｻｸﾗﾉｷﾉｼﾀﾃﾞ41", "violet kettle m² 41"]
)
def test_a_password_typed_exactly_as_the_blocklist_has_it_is_refused(site, tmp_path, listed):
    (path := tmp_path / "list").write_text(f"{listed}\n")
    with site.start(PASSWORD_BLOCKLIST=str(path)).context():
        assert is_refused(listed)


def test_the_first_admins_own_words_count(site, visitor):
    with site.context():
        visitor.get(first_admin.link())
    visitor.submit(username="root", email="kuwabatake@example.org", password="kuwabatake2026!")
    assert site.rows(User) == []


def test_a_packed_blocklist_is_named(site, tmp_path):
    (path := tmp_path / "list.gz").write_bytes(gzip.compress(b"anything"))
    with pytest.raises(Fault, match="Unpack"):
        site.start(PASSWORD_BLOCKLIST=str(path))


def test_a_password_of_many_symbols_is_scored_in_part(site):
    with site.context(), mock.patch("zxcvbn.zxcvbn", wraps=zxcvbn.zxcvbn) as scorer:
        assert not is_refused(("4@8({[<369!|1$5+7%20" * 4)[:72])
    assert len(scorer.call_args.args[0]) <= 16
