"""A page that was left open acts only for its own account, and undoes no later change."""

import pytest

from tests.support.authenticator import Authenticator
from tests.support.relying_party import RelyingParty
from tests.support.routes import page_routes

# These name their own account, by a password, a passkey or a link.
FOR_ANYONE = {
    *("/login", "/login/passkey", "/login/passkey/options", "/forgot-password"),
    *("/reset-password", "/confirm-email", "/setup", "/language"),
}
OUTDATED = "changed after the page was opened"


def shown_to(page):
    [value] = {field["value"] for field in page.soup.select("[name=shown_to]")}
    return value


def test_every_form_says_whom_it_was_shown_to(site, admin_browser, sysadmin):
    forms = [
        form
        for method, path, _endpoint in page_routes(site)
        if method == "GET"
        for form in admin_browser.get(path).soup.select("form[method=post]")
    ]
    assert len(forms) > 50
    assert {form.select_one("[name=shown_to]")["value"] for form in forms} == {str(sysadmin.id)}


def test_no_form_acts_for_whoever_logged_in_since(site, visitor, user, sysadmin):
    alices = shown_to(visitor.log_in(user).get("/profile"))
    visitor.log_in(sysadmin).unlock(sysadmin)
    paths = {path for method, path, _ in page_routes(site) if method == "POST"} - FOR_ANYONE
    assert len(paths) > 50
    with site.unchanged():
        answers = {path: visitor.post(path, shown_to=alices, follow=False).status for path in paths}
        visitor.post("/language", language="ja", shown_to=alices)
    # The steps of a login that is over lead on, as they do for anyone.
    assert answers == {path: 302 if path.startswith("/login/") else 409 for path in paths}


def test_the_refusal_leads_to_the_page_of_whoever_is_logged_in(site, visitor, user, sysadmin):
    tab = visitor.log_in(user).get("/profile")
    visitor.log_in(sysadmin).page = tab
    assert "Someone else has logged in" in visitor.submit(name="Alice").text
    assert "User name sam" in visitor.click("Try again").text


@pytest.mark.parametrize("button", ["Skip for now", "Use another account", None])
def test_a_half_finished_login_is_no_one_elses(site, visitor, admin_browser, user, button):
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", enforcement="everyone", starts="2099-01-01")
    tab = visitor.give_password(user)
    visitor.give_password(site.add_user("bob"))
    visitor.page = tab
    with site.unchanged():
        assert (visitor.submit(button) if button else visitor.submit(code="123456")).status == 409


def test_the_same_account_may_go_on_in_an_older_tab(visitor, enrolled_user):
    step = visitor.give_password(enrolled_user)
    visitor.give_password(enrolled_user)
    visitor.page = step
    tab = visitor.submit(code=enrolled_user.next_code())
    visitor.log_in(enrolled_user).page = tab
    assert "is saved" in visitor.submit(name="Erin").text


@pytest.mark.parametrize(
    ("path", "meanwhile", "later"),
    [
        ("/admin/settings", {"enforcement": "everyone"}, {"retention_days": "30"}),
        ("/admin/settings", {"allowed_users": "svc"}, {"trusted_days": "3"}),
        ("/admin/apps/1", {"public_paths": ""}, {"name": "Wiki"}),
        ("/admin/clients/1", {"redirect_uris": "https://new.example.org/"}, {"name": "Git"}),
        ("/admin/clients/1", {"scopes": "profile"}, {"name": "Git"}),
        ("/admin/users/1", {"name": "Sam"}, {"groups": "ops"}),
        ("/profile", {"name": "Sam"}, {"name": "", "language": "en"}),
        ("/profile/passkeys/1", {"name": "Blue"}, {"name": "Red"}),
    ],
)
def test_no_save_undoes_a_change_that_its_sender_never_saw(
    site, admin_browser, path, meanwhile, later
):
    site.command("app", "add", "wiki.example.org", "--public-path", "/health")
    RelyingParty(site)
    Authenticator(site).add(admin_browser)
    older = admin_browser.get(path)
    for _double_click in range(2):
        admin_browser.page = older
        assert OUTDATED not in admin_browser.submit(edition=edition(older), **meanwhile).text

    admin_browser.page = older
    with site.unchanged():
        for _again in range(2):
            assert OUTDATED in admin_browser.submit(edition=edition(older), **later).text
            assert edition(admin_browser.page) == edition(older)
    fresh = admin_browser.click("Open the page as it is now")
    assert "saved." in admin_browser.submit(edition=edition(fresh), **later).text


def edition(page):
    return page.soup.select_one("[name=edition]")["value"]


def test_an_older_page_does_not_remove_an_address_that_was_set_since(site, visitor):
    kim = site.add_user("kim", email="")
    visitor.log_in(kim).unlock(kim).get("/profile/email")
    site.command("user", "edit", "kim", "--email", "kim@example.org")
    assert OUTDATED in visitor.submit("Save").text


def test_the_logout_page_works_half_way_through_a_login(visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    visitor.get("/logout")
    assert visitor.submit("Log out").path == visitor.get("/login/code").path == "/login"
