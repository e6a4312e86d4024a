"""Apps link accounts by name and by verified address, so each must mean one person."""

import re

import pytest

from app.primitives import identity
from app.store.models import User
from tests.support.site import PASSWORD, Person

SPELLINGS = [
    "root@bücher.test",
    "ROOT@xn--bcher-kva.test",
    "root@bü\ufe0fcher.test",
    "ro\u034fot@bu\u0308cher。test",
    "root@\U000e0100XN--BCHER-KVA.test",
]
ONLY_SYSADMINS = "Only a system admin can do this."


@pytest.fixture
def ada(site):
    """A plain admin's browser, unlocked."""
    admin = site.add_user("ada", "admin")
    return site.visitor().log_in(admin).unlock(admin)


def add(browser, username, **fields):
    return browser.post("/admin/users/new", username=username, password=PASSWORD, **fields)


def command_adds(site, username, *flags):
    return site.command("user", "add", username, *flags, "--password-stdin", stdin=PASSWORD)


def test_spellings_of_one_address_have_one_key():
    assert {identity.address_key(text) for text in SPELLINGS} == {"root@bücher.test"}
    assert {identity.name_key(text) for text in SPELLINGS} == {"root@bücher.test"}
    assert identity.address_key("a@xn--strae-oqa.test") == identity.address_key("a@straße.test")
    assert identity.address_key("a@xn--bcher-.test") != identity.address_key("a@bcher.test")


@pytest.mark.both_databases
@pytest.mark.parametrize("role", ["user", "sysadmin"])
def test_a_plain_admin_gives_no_one_anothers_address_in_any_spelling(site, ada, user, role):
    site.add_user("owner", role, email=SPELLINGS[0])
    with site.unchanged():
        for text in SPELLINGS:
            for page in (
                add(ada, "new", email=text),
                add(ada, text),
                ada.post(f"/admin/users/{user.id}", email=text),
                ada.post(f"/admin/users/{user.id}", username=text),
            ):
                assert "system admin" in page.value_of(".problem")
    for text in SPELLINGS:
        browser = site.visitor().log_in(Person(site.clock, 0, text))
        assert "owner" in browser.get("/profile").text


def test_nor_an_address_that_is_anothers_name_but_a_users_own_is_free(site, ada, user):
    named = site.add_user("kim@example.org", email="")
    assert "user name" in add(ada, "new", email="KIM@example.org").value_of(".problem")
    assert "is saved" in ada.post(f"/admin/users/{named.id}", email="kim@example.org").text
    assert "is saved" in ada.post(f"/admin/users/{user.id}", username="alice@example.org").text


@pytest.mark.parametrize("mark", "\u034f\u115f\u17b4\u180b\u3164\ufe0f\uffa0\U000e0100\u2065")
def test_a_mark_that_shows_as_nothing_makes_no_other_name(site, ada, mark):
    site.add_user("ann")
    assert "is taken" in add(ada, f"an{mark}n").text
    assert "Enter a user name" in add(ada, mark).text
    assert "reserved" in add(ada, f"recovery{mark}_admin").text
    assert command_adds(site, f"bo{mark}b").stdout == "Added bob.\n"
    assert site.visitor().log_in(Person(site.clock, 0, f"a{mark}nn")).logged_in


def test_such_marks_share_the_names_throttle(site, visitor, user):
    for count in range(1, 6):
        visitor.post("/login", username="alice" + "\ufe0f" * count, password="wrong")
    assert visitor.give_password(user).status == 429


def test_those_in_charge_may_share_an_address_and_are_warned(site, admin_browser, user):
    assert "is alice's" in add(admin_browser, "twin", email="alice@example.org").text
    assert "Warning: That address is" in command_adds(site, "alice@example.org").stderr
    other = site.add_user("other")
    edited = site.command("user", "edit", "other", "--email", "sam@example.org")
    assert (edited.exit_code, "is sam's" in edited.stderr) == (0, True)
    assert "is sam's" not in admin_browser.post(f"/admin/users/{other.id}", name="O").text
    report = site.command("doctor").stdout
    assert "alice@example.org: alice, twin, alice@example.org" in report
    assert "sam@example.org: sam, other" in report


def test_no_one_confirms_an_address_that_another_has(site, visitor, user, smtp):
    site.add_user("kim")
    site.start(SMTP_URL=smtp.url, MAIL_FROM="nidan@example.org")
    smtp.start()
    asked = visitor.log_in(user).unlock(user).post("/profile/email", email="KIM@example.org")
    assert "on its way" in asked.text, "Asking must not tell who has an account"
    site.do_chores()
    link = re.search(r"http\S+token=\S+", smtp.received[-1].get_content())[0]
    assert "Another account has this address" in visitor.post(link).text
    assert site.rows(User)[0].email == "alice@example.org"


@pytest.mark.both_databases
@pytest.mark.parametrize("how", [("delete", "--yes"), ("edit", "--username", "anne")], ids=str)
def test_a_name_that_has_logged_in_stays_reserved(site, ada, admin_browser, user, how):
    site.visitor().log_in(site.add_user("ann"))
    site.add_user("unused")
    for name in ("ann", "unused"):
        assert site.command("user", how[0], name, *how[1:]).exit_code == 0
        how = ("delete", "--yes")
    assert ONLY_SYSADMINS in add(ada, "ANN").text
    assert ONLY_SYSADMINS in ada.post(f"/admin/users/{user.id}", username="ann").text
    assert "is created" in add(ada, "unused").text

    assert "an earlier user's" in add(admin_browser, "ann").text
    site.command("user", "delete", "ann", "--yes")
    assert ONLY_SYSADMINS in add(ada, "ann").text
    assert "an earlier user's" in command_adds(site, "ann").stderr
    assert [event.actor for event in site.events("name_reused")] == ["sam", "nidan/command"]


def test_a_user_can_have_their_own_former_name_back(site, ada, user):
    site.visitor().log_in(user)
    for name in ("alicia", "alice"):
        page = ada.post(f"/admin/users/{user.id}", username=name)
        assert ("is saved" in page.text, "earlier user" in page.text) == (True, False)


def test_no_door_gives_a_plain_admin_a_name_on_the_allowlist(site, ada, admin_browser, user):
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", allowed_users="svc-*")
    with site.unchanged():
        for page in (
            add(ada, "svc-8"),
            add(ada, "SV\ufe0fC-8"),
            ada.post("/admin/users/new", username="svc-8"),
            ada.post(f"/admin/users/{user.id}", username="svc-8"),
        ):
            assert (page.status, "allowlist" in page.text) == (403, True)
    assert "is created" in add(admin_browser, "svc-8").text
