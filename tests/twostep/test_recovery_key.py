import math
import re

import pytest

from app.twostep import recovery_key

pytestmark = pytest.mark.both_databases(when_thorough=True)

REGENERATE = "/profile/two-step/regenerate-key"


def recover(site, person, key=None):
    visitor = site.visitor()
    visitor.give_password(person)
    visitor.click("Can't use your mobile device?")
    assert "Contact an admin" in visitor.page.text
    visitor.submit(recovery_key=key or person.key)
    return visitor


def test_a_key_is_long_grouped_and_free_of_look_alikes(enrolled_user):
    assert re.fullmatch(rf"([{recovery_key.ALPHABET}]{{4}}-?){{7}}", enrolled_user.key)
    assert 28 * math.log2(len(set(recovery_key.ALPHABET))) >= 120
    assert not set("0O1IL2Z5S8B") & set(recovery_key.ALPHABET)


def test_a_key_works_once_and_brings_the_next(site, enrolled_user):
    old = enrolled_user.key
    recover(site, enrolled_user).save_key(enrolled_user)
    assert enrolled_user.key != old
    assert not recover(site, enrolled_user, old).logged_in
    assert recover(site, enrolled_user).logged_in


def test_a_key_is_accepted_as_people_paste_it(site, enrolled_user):
    spellings = [
        lambda key: f" {key}\n",
        str.lower,
        lambda key: key.replace("-", ""),
        lambda key: key.replace("-", " "),
        lambda key: key.replace("-", "–"),
        lambda key: "".join("ー" if c == "-" else chr(ord(c) + 0xFEE0) for c in key),
    ]
    for spell in spellings:
        assert (
            recover(site, enrolled_user, spell(enrolled_user.key)).save_key(enrolled_user).path
            == "/profile"
        )


def test_a_key_does_not_replace_the_password(visitor, enrolled_user):
    assert visitor.post("/login/recovery", recovery_key=enrolled_user.key).path == "/login"
    assert not visitor.logged_in


def test_a_recovery_login_unlocks_and_offers_a_change_of_app(site, enrolled_user):
    visitor = recover(site, enrolled_user)
    assert visitor.unlocked
    assert (
        visitor.submit("Change authenticator app", saved="1").path == "/profile/two-step/change-app"
    )
    assert "If your phone is lost" in visitor.get("/profile").text
    visitor.click("Change authenticator app")
    assert "If your phone is lost" not in visitor.confirm_setup(enrolled_user).text


def test_only_its_own_session_sees_a_new_key_and_only_until_it_is_saved(site, enrolled_user):
    visitor = recover(site, enrolled_user)
    key = visitor.page.value_of("#recovery-key")
    assert "tick this box" in visitor.submit(saved=None).text
    assert key in visitor.get("/recovery-key/download").html
    page = visitor.get("/recovery-key")
    assert (page.value_of("#recovery-key"), page.headers["Cache-Control"]) == (key, "no-store")

    other = site.visitor().log_in(enrolled_user)
    page = other.get("/recovery-key")
    assert page.path == "/profile"
    assert "not confirmed that your recovery key is saved" in page.text
    assert "Create new recovery key" in page.text

    assert "not confirmed" not in visitor.submit(saved="1").text
    assert visitor.get("/recovery-key").path == "/profile"
    assert visitor.get("/recovery-key/download").status == 404


def test_a_double_submit_at_login_keeps_the_new_key_in_sight(site, visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    visitor.get("/login/recovery")
    second_click = visitor.twin()
    keys = {
        v.submit(recovery_key=enrolled_user.key).value_of("#recovery-key")
        for v in (visitor, second_click)
    }
    assert len(keys) == len(site.events("recovery_key_used")) == 1


def test_unlocking_with_the_key_replaces_it_once(site, visitor, enrolled_user):
    visitor.log_in(enrolled_user).get("/profile/two-step/disable")
    visitor.click("Can't use your mobile device?")
    second_click, old = visitor.twin(), enrolled_user.key
    keys = {v.submit(recovery_key=old).value_of("#recovery-key") for v in (visitor, second_click)}
    assert visitor.save_key(enrolled_user).path == "/profile/two-step/disable"
    assert keys == {enrolled_user.key}
    assert not recover(site, enrolled_user, old).logged_in


def test_a_new_key_replaces_the_old_and_a_double_click_makes_one(site, visitor, enrolled_user):
    visitor.log_in(enrolled_user).unlock(enrolled_user).get(REGENERATE)
    second_click = visitor.twin()
    [key] = {
        v.submit("Create new recovery key").value_of("#recovery-key")
        for v in (visitor, second_click)
    }
    assert not recover(site, enrolled_user).logged_in
    assert recover(site, enrolled_user, key).logged_in


def test_a_replaced_key_cannot_be_confirmed_as_saved(visitor, enrolled_user):
    visitor.log_in(enrolled_user).unlock(enrolled_user).post(REGENERATE)
    old_tab = visitor.twin()
    newer = visitor.post(REGENERATE).value_of("#recovery-key")
    page = old_tab.submit(saved="1")
    assert "has been replaced" in page.text
    assert page.value_of("#recovery-key") == newer


def test_a_key_replaced_by_another_session_cannot_be_confirmed_either(site, visitor, enrolled_user):
    visitor.log_in(enrolled_user).unlock(enrolled_user).post(REGENERATE)
    site.visitor().log_in(enrolled_user).unlock(enrolled_user).post(REGENERATE)
    assert "has been replaced" in visitor.submit(saved="1").text


def test_a_lost_answer_to_a_recovery_login_does_not_lose_the_new_key(visitor, enrolled_user, clock):
    visitor.give_password(enrolled_user)
    key = (
        visitor.twin()
        .post("/login/recovery", recovery_key=enrolled_user.key)
        .value_of("#recovery-key")
    )
    clock.advance(300)
    visitor.get("/login/recovery")
    assert "incorrect" in visitor.submit(recovery_key="a typing error").text
    thief = visitor.twin()
    assert visitor.submit(recovery_key=enrolled_user.key).value_of("#recovery-key") == key

    clicks = (visitor, visitor.twin())
    assert {click.submit("Change authenticator app", saved="1").path for click in clicks} == {
        "/profile/two-step/change-app"
    }
    thief.submit(recovery_key=enrolled_user.key)
    assert not thief.logged_in


def test_logging_out_with_the_only_key_unsaved_asks_first(site, enrolled_user):
    visitor = recover(site, enrolled_user)
    visitor.get("/profile")
    assert visitor.submit("Log out").soup.select("#recovery-key")
    visitor.submit("Log out without saving")
    assert not visitor.logged_in


@pytest.mark.parametrize("at", ["login", "unlock", "legacy unlock"])
def test_a_key_that_lapsed_unsaved_strands_no_one(site, visitor, enrolled_user, clock, at):
    site.start(LEGACY_LOGIN=at == "legacy unlock")
    spent, unlock = enrolled_user.key, "/profile/two-step/unlock/recovery"
    if at == "login":
        visitor = recover(site, enrolled_user)
    else:
        visitor.log_in(enrolled_user).post(unlock, recovery_key=spent)
    key = visitor.page.value_of("#recovery-key")
    assert "again for 10 minutes" in visitor.page.text
    assert key in visitor.page.soup.select_one("a[download]")["href"]
    clock.advance(660)
    page, copy = visitor.submit("Log out"), visitor.twin()
    assert ("Save your new" in page.text, "shown still works" in page.text) == (True, True)
    assert key not in page.html + copy.post(unlock, recovery_key=spent).html
    assert key not in visitor.submit(password="not it", recovery_key=spent).html
    assert key not in visitor.submit(password=enrolled_user.password, recovery_key="x").html
    for click in (visitor.twin(), visitor):
        click.submit(password=enrolled_user.password, recovery_key=spent)
        assert click.page.value_of("#recovery-key") == key
    assert not copy.logged_in
    visitor.save_key(enrolled_user)
    assert visitor.submit("Log out").path == "/login"


def test_so_does_a_new_login_in_that_browser_and_no_other(site, enrolled_user, clock):
    visitor = recover(site, enrolled_user)
    key = visitor.page.value_of("#recovery-key")
    clock.advance(660)
    assert not recover(site, enrolled_user).logged_in
    assert "not saved yet" in visitor.get("/login").text
    visitor.give_password(enrolled_user)
    assert "Save your new" in visitor.twin().post("/logout", ask="1").text
    for click in (visitor.twin(), visitor):
        assert key in click.post("/login/recovery", recovery_key=enrolled_user.key).html
