"""OpenID Connect crossed with the other features."""

from urllib.parse import urlencode

import pytest

from app.accounts import users
from app.primitives.clock import DAY, MINUTE
from app.store.database import transaction
from app.store.models import Group, Session
from tests.support.relying_party import RelyingParty, both_steps

OFFLINE = "openid offline_access"


def told(site, app):
    site.do_chores()
    return [token["sid"] for token in app.logouts()]


def test_max_age_is_not_met_by_a_trusted_browser(
    wiki, admin_browser, visitor, enrolled_user, clock
):
    admin_browser.allow_trust(30)
    wiki.send(visitor)
    both_steps(visitor, enrolled_user, trust="1")
    visitor.post("/logout")
    clock.advance(20 * DAY)
    assert wiki.send(visitor, max_age=60).path == "/login"
    assert visitor.give_password(enrolled_user).path == "/profile"
    assert wiki.code(visitor, max_age=60) is None
    assert wiki.identity(visitor)["auth_time"] == clock.now - 20 * DAY


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": 1}], ids=str)
def test_one_new_login_answers_one_request(wiki, visitor, enrolled_user, clock, demand):
    form = wiki.send(visitor, **demand)
    wiki.tokens_for(wiki.answer_in(both_steps(visitor, enrolled_user))["code"])
    clock.advance(14 * MINUTE)
    again = wiki.answer_in(visitor.get(form.target))
    later = wiki.code(visitor, state="another", nidan_after=0, **demand)
    assert (again and again.get("code"), later) == (None, None)


def test_a_new_login_does_not_cost_the_unsaved_recovery_key(wiki, visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    key = visitor.post("/login/recovery", recovery_key=enrolled_user.key).value_of("#recovery-key")
    assert wiki.send(visitor, prompt="login").value_of("#recovery-key") == key
    assert visitor.save_key(enrolled_user).path == "/login"


def test_a_new_login_that_is_not_finished_keeps_the_session(wiki, browser, enrolled_user):
    wiki.send(browser, prompt="login")
    browser.submit(username="erin", password=enrolled_user.password)
    assert browser.logged_in


@pytest.mark.both_databases
def test_a_new_login_sent_twice_still_logs_the_apps_out(site, inbox, visitor, user):
    wiki = RelyingParty(site, inbox=inbox, allow_password_only=True)
    sid = wiki.identity(visitor.log_in(user))["sid"]
    wiki.send(visitor, prompt="login")
    visitor.twin().submit(username="alice", password=user.password)  # Its answer is dropped.
    assert "code" in wiki.answer_in(visitor.submit(username="alice", password=user.password))
    visitor.post("/logout")
    assert sid in told(site, wiki)


def test_a_lost_answer_to_a_new_login_does_not_orphan_the_apps(
    site, listening_wiki, browser, enrolled_user
):
    wiki = listening_wiki
    sid = wiki.identity(browser)["sid"]
    wiki.send(browser, prompt="login")
    browser.submit(username="erin", password=enrolled_user.password)
    browser.twin().submit(code=enrolled_user.next_code())  # Its answer is lost.
    browser.log_in(enrolled_user).post("/logout")
    assert sid in told(site, wiki)


@pytest.mark.parametrize("logged_in_again", [False, True])
def test_a_logout_ends_the_session_that_its_hint_names(
    site, listening_wiki, browser, enrolled_user, logged_in_again
):
    wiki, git = listening_wiki, RelyingParty(site, "git")
    sid, tokens = wiki.identity(browser)["sid"], git.log_in(browser)
    reopened = site.visitor()  # Closing the browser dropped Nidan's cookie, and not the apps'.
    if logged_in_again:
        reopened.log_in(enrolled_user)
    page = reopened.get(f"/oidc/logout?{urlencode({'id_token_hint': tokens['id_token']})}")
    assert ("Log out?" if logged_in_again else "You are logged out") in page.text
    assert (told(site, wiki), git.userinfo(tokens["access_token"]).status) == ([sid], 401)


def test_a_hint_from_another_session_asks_and_then_returns(site, wiki, enrolled_user, clock):
    hint = wiki.log_in(site.visitor().log_in(enrolled_user))["id_token"]
    clock.advance(200 * DAY)
    browser = site.visitor().log_in(enrolled_user)
    wiki.log_in(browser)
    asked = {"id_token_hint": hint, "post_logout_redirect_uri": wiki.after_logout, "state": "s"}
    browser.get(f"/oidc/logout?{urlencode(asked)}")
    assert browser.logged_in
    assert browser.submit("Log out").headers["Location"] == f"{wiki.after_logout}?state=s"
    assert not browser.logged_in


def test_an_id_token_with_many_groups_is_a_good_hint(site, wiki, browser, enrolled_user):
    with site.context(), transaction():
        names = [f"app-finance-readers-{number:04}" for number in range(1000)]
        users.reload(enrolled_user.id).groups = [Group(key=name, name=name) for name in names]
    hint = wiki.log_in(browser, scope="openid groups")["id_token"]
    assert len(hint) > 30_000
    assert wiki.code(browser, prompt="none", id_token_hint=hint)
    wiki.send(browser, prompt="login", id_token_hint=hint)
    assert "code" in wiki.answer_in(both_steps(browser, enrolled_user))
    browser.request("POST", "/oidc/logout", data={"id_token_hint": hint})
    assert not browser.logged_in


def test_a_logout_ends_a_half_finished_login(wiki, browser, enrolled_user):
    hint = wiki.log_in(browser)["id_token"]
    browser.post("/logout")
    browser.give_password(enrolled_user)
    assert "logged out" in browser.get(f"/oidc/logout?id_token_hint={hint}").text
    assert browser.get("/login/code").path == "/login"


@pytest.mark.parametrize("change", ["password", "sessions/revoke-others", "two-step/disable"])
def test_an_app_whose_tokens_a_change_ends_is_told(
    site, listening_wiki, browser, enrolled_user, change
):
    wiki, copy = listening_wiki, browser.twin()
    wiki.log_in(browser)
    copy.address = "192.0.2.9"
    tokens = wiki.log_in(copy)
    browser.unlock(enrolled_user)
    assert not copy.logged_in
    if change == "password":
        form = browser.get("/profile/password").soup.select("main input[type=password]")
        browser.submit(**{field["name"]: "quince meadow anvil 9" for field in form})
    else:
        browser.post(f"/profile/{change}")
    assert wiki.userinfo(tokens["access_token"]).status == 401
    assert told(site, wiki) == [wiki.claims(tokens["id_token"])["sid"]]


@pytest.mark.parametrize(
    ("change", "count"), [("sessions/revoke-others", 0), ("two-step/disable", 1)]
)
def test_the_spared_session_keeps_its_apps_unless_it_loses_its_second_step(
    site, listening_wiki, browser, enrolled_user, change, count
):
    listening_wiki.log_in(browser)
    browser.unlock(enrolled_user).post(f"/profile/{change}")
    assert len(told(site, listening_wiki)) == count


def test_revoking_a_session_ends_its_refresh_tokens(site, wiki, browser, enrolled_user):
    tokens, [lost] = wiki.log_in(browser, scope=OFFLINE), site.rows(Session)
    site.visitor().log_in(enrolled_user).post(f"/profile/sessions/{lost.id}/revoke")
    assert not browser.logged_in
    assert wiki.refresh(tokens["refresh_token"]).status == 400


@pytest.mark.parametrize("waiting", [False, True], ids=["entered", "logout waiting"])
def test_the_apps_are_told_after_a_restore(
    site, new_site, listening_wiki, browser, tmp_path, waiting
):
    wiki = listening_wiki
    sid = wiki.identity(browser)["sid"]
    if waiting:
        site.command("user", "deactivate", "erin")
    assert site.command("backup", tmp_path / "saved").exit_code == 0
    restored = new_site()
    assert restored.command("restore", tmp_path / "saved").exit_code == 0
    wiki.provider = restored.start()
    restored.command("user", "deactivate", "erin")
    assert told(restored, wiki) == [sid]


def test_turning_legacy_login_off_ends_its_refresh_tokens_for_good(site, user):
    app = RelyingParty(site, allow_password_only=True)
    site.start(LEGACY_LOGIN=True)
    tokens = app.log_in(site.visitor().log_in(user), scope=OFFLINE)
    site.start()
    assert app.refresh(tokens["refresh_token"]).status == 400
    site.start(LEGACY_LOGIN=True)
    assert app.refresh(tokens["refresh_token"]).status == 400


def test_a_new_login_that_legacy_login_cannot_give_keeps_the_session(
    site, wiki, browser, enrolled_user
):
    git = RelyingParty(site, "git")
    site.start(LEGACY_LOGIN=True)
    assert git.code(browser)
    assert wiki.ask(browser, prompt="login")["error"] == "login_required"
    assert git.code(browser)


def test_a_setup_on_the_way_gives_an_auth_time_within_max_age(wiki, visitor, user, clock):
    wiki.send(visitor, max_age=60)
    visitor.submit(username="alice", password=user.password)
    clock.advance(5 * MINUTE)  # Installing an authenticator app.
    visitor.confirm_setup(user)
    code = wiki.answer_in(visitor.save_key(user))["code"]
    assert clock.now - wiki.claims(wiki.tokens_for(code)["id_token"])["auth_time"] <= 60


def test_a_new_login_keeps_keep_me_logged_in(site, listening_wiki, visitor, enrolled_user, clock):
    wiki, git = listening_wiki, RelyingParty(site, "git")
    wiki.log_in(visitor.log_in(enrolled_user, remember="1"))
    git.send(visitor, prompt="login")
    both_steps(visitor, enrolled_user)
    clock.advance(DAY)
    assert told(site, wiki) == []


@pytest.mark.parametrize("detour", ["wrong code", "recovery key", "reload"])
def test_a_tab_reaches_its_own_app_after_a_detour(site, wiki, visitor, enrolled_user, detour):
    erin, git = enrolled_user, RelyingParty(site, "git")
    pages = [app.send(visitor) for app in (wiki, git)]
    for number, visitor.page in enumerate(pages):
        pages[number] = visitor.submit(username="erin", password=erin.password)
    visitor.page = pages[0]
    if detour == "recovery key":
        visitor.click("Can't use your mobile device?")
        visitor.submit(recovery_key=erin.key)
        page = visitor.save_key(erin)
    else:
        if detour == "reload":
            visitor.get(pages[0].target)
        else:
            visitor.submit(code=erin.wrong_code())
        page = visitor.submit(code=erin.next_code())
    assert page.headers["Location"].startswith(wiki.redirect_uri)


def test_enforcement_reaches_a_refresh_token_of_a_password_alone(site, visitor, user, clock):
    app = RelyingParty(site, allow_password_only=True)
    tokens = app.log_in(visitor.log_in(user), scope=OFFLINE)
    site.start(ENFORCEMENT="everyone")
    clock.advance(80 * DAY)
    assert app.refresh(tokens["refresh_token"]).status == 400
