"""A language, once chosen, is the user's."""

import re

from app.store.models import User

NEW = "quiet harbour violin 31"


def spoken(page):
    return page.soup.html["lang"]


def link_in(letter):
    return re.search(r"http://\S+/\S+", letter.get_content())[0]


def test_a_choice_at_the_login_becomes_the_accounts_and_no_one_elses(site, visitor, user):
    site.visitor(address="192.0.2.1").log_in(user)
    visitor.get("/login")
    visitor.submit("日本語")
    visitor.log_in(user).get("/profile")
    assert spoken(visitor.submit(name="Alice")) == "ja"
    assert "ログイン" in site.mail()[0]["Subject"]
    assert "You are logged out" in visitor.post("/logout").text
    assert spoken(visitor.log_in(site.add_user("bob")).get("/profile")) == "en"
    assert [row.language for row in site.rows(User)] == ["ja", None]


def test_a_choice_that_is_left_behind_ends(site, visitor, user, enrolled_user, clock):
    visitor.give_password(enrolled_user)
    visitor.submit("日本語")
    visitor.log_in(user).post("/logout")
    visitor.submit("日本語")
    clock.advance(3600)
    visitor.log_in(user)
    assert [row.language for row in site.rows(User)] == [None, None]


def test_a_choice_on_a_link_is_its_owners_whoever_is_logged_in(site, admin_browser, user):
    admin_browser.get(admin_browser.post("/admin/users/2/invite").value_of("#invitation-link"))
    assert spoken(admin_browser.submit("日本語")) == "ja"
    admin_browser.submit(password=NEW)
    assert [row.language for row in site.rows(User)] == [None, "ja"]
    assert "パスワード" in site.mail()[-1]["Subject"]


def test_a_mailed_link_opens_in_its_readers_language(site, visitor, user):
    visitor.log_in(user).post("/language", language="ja")
    visitor.unlock(user).change_password(user)
    site.visitor().post("/forgot-password", username="alice")
    warning, reset = site.mail()
    for letter in (warning, reset):
        english = site.visitor(headers={"Accept-Language": "en"})
        assert spoken(english.get(link_in(letter))) == "ja"
    assert spoken(english.log_in(site.add_user("bob")).get("/profile")) == "en"


def test_a_page_that_shows_a_token_once_has_no_switch(admin_browser, user):
    for page in (
        admin_browser.post("/profile/tokens/new", name="ci", days="9"),
        admin_browser.post(f"/admin/users/{user.id}/invite"),
    ):
        assert (len(page.soup.select(".key-sheet")), page.soup.select("[name=language]")) == (1, [])


def test_a_choice_is_that_of_the_first_user_whom_a_password_or_a_link_names(
    site, admin_browser, user, enrolled_user
):
    link = admin_browser.post(f"/admin/users/{enrolled_user.id}/invite").value_of(
        "#invitation-link"
    )
    for go_on in (lambda v: v.get(link), lambda v: v.give_password(enrolled_user)):
        (visitor := site.visitor()).post("/language", language="ja")
        assert spoken(go_on(visitor)) == "ja"
        assert spoken(visitor.log_in(user).get("/profile")) == "en"
