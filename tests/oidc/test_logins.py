"""Who gets a code, and what the browser must do first."""

from urllib.parse import urlencode

import pytest

from app.accounts import apps
from app.sso import claims
from app.store.models import Grant, Session, User, Way
from tests.support.relying_party import RelyingParty, both_steps


def test_a_stranger_passes_both_steps_and_lands_in_the_app(site, wiki, visitor, enrolled_user):
    assert "wiki" in wiki.send(visitor).soup.main.get_text()
    visitor.submit(username="erin", password=enrolled_user.password)
    assert wiki.code(visitor.twin()) is None
    tokens = wiki.tokens_for(wiki.answer_in(visitor.submit(code=enrolled_user.next_code()))["code"])

    told = wiki.claims(tokens["id_token"])
    assert told["sub"] == site.rows(User)[0].public_id
    assert (told["amr"], told["acr"]) == (["pwd", "otp", "mfa"], "urn:nidan:acr:two-step")
    [event] = site.events("app_login")
    assert (event.actor, event.subject, event.detail) == ("erin", "erin", "wiki")
    assert event.address == "127.0.0.1"


def test_every_way_in_says_what_was_shown():
    assert set(claims.METHODS) == set(Way)


def test_prompt_none_never_shows_a_page(site, wiki, visitor, enrolled_user, user, clock):
    refused = wiki.ask(visitor, prompt="none")
    assert (refused["error"], refused["state"]) == ("login_required", "state-1")
    not_enrolled = site.visitor().log_in(user)
    assert wiki.ask(not_enrolled, prompt="none")["error"] == "interaction_required"

    first, logged_in_at = wiki.identity(visitor.log_in(enrolled_user)), clock.now
    clock.advance(100)
    second = wiki.identity(visitor, prompt="none")
    assert (second["sub"], second["sid"]) == (first["sub"], first["sid"])
    assert first["auth_time"] == second["auth_time"] == logged_in_at == second["iat"] - 100
    assert wiki.identity(visitor, max_age=10000)["auth_time"] == logged_in_at
    assert wiki.ask(visitor, prompt="none", max_age=99)["error"] == "login_required"


def test_a_hint_is_honoured(site, wiki, browser, enrolled_user):
    bob = site.add_user("bob", enrolled=True)
    own, bobs = (wiki.log_in(v)["id_token"] for v in (browser, site.visitor().log_in(bob)))
    assert wiki.code(browser, prompt="none", id_token_hint=own)
    assert wiki.ask(browser, prompt="none", id_token_hint=bobs)["error"] == "login_required"

    wiki.send(browser, id_token_hint=bobs)
    assert wiki.answer_in(both_steps(browser, enrolled_user))["error"] == "login_required"
    wiki.send(browser, id_token_hint=bobs)
    assert "code" in wiki.answer_in(both_steps(browser, bob))


@pytest.mark.parametrize(
    "demand",
    [{"prompt": "login"}, {"prompt": "select_account"}, {"max_age": 1}, {"max_age": 0}],
    ids=str,
)
def test_a_new_login_takes_both_steps_and_keeps_the_other_apps(
    site, listening_wiki, browser, enrolled_user, clock, demand
):
    wiki, git = listening_wiki, RelyingParty(site, "git")
    tokens, copied = wiki.log_in(browser), browser.twin()
    before = wiki.claims(tokens["id_token"])
    clock.advance(2)

    assert "asks you to log in again" in git.send(browser, **demand).text
    destination = browser.page.soup.select_one("main [name=next]")["value"]
    assert browser.get(destination).path == "/login", "Skipping the form gains nothing"
    code = git.answer_in(both_steps(browser, enrolled_user))["code"]

    after = git.claims(git.tokens_for(code)["id_token"])
    assert after["auth_time"] == clock.now > before["auth_time"]
    assert after["sid"] == before["sid"]
    site.do_chores()
    assert wiki.logouts() == []
    assert wiki.userinfo(tokens["access_token"]).status == 200
    assert len(site.rows(Session)) == 1
    assert not copied.logged_in

    browser.post("/logout")
    site.do_chores()
    assert [token["sid"] for token in wiki.logouts()] == [before["sid"]]


def test_a_double_click_at_a_new_login_strands_no_one(site, wiki, browser, enrolled_user):
    token = wiki.log_in(browser)["access_token"]
    wiki.send(browser, prompt="login")
    browser.submit(username="erin", password=enrolled_user.password)
    code = enrolled_user.next_code()
    for click in (browser.twin(), browser):
        assert "code" in wiki.answer_in(click.submit(code=code))
    assert wiki.userinfo(token).status == 200


def test_a_new_login_may_turn_into_an_enforced_setup(site, visitor, user):
    app = RelyingParty(site, allow_password_only=True)
    app.log_in(visitor.log_in(user))
    site.start(ENFORCEMENT="everyone")
    app.send(visitor, prompt="login")
    visitor.submit(username="alice", password=user.password)
    visitor.confirm_setup(user)  # Ends the session that was kept for the app.
    assert "code" in app.answer_in(visitor.save_key(user))


def test_a_trusted_browser_does_not_stand_in_for_a_new_login(
    site, wiki, admin_browser, visitor, enrolled_user
):
    admin_browser.allow_trust(30)
    wiki.send(visitor)
    both_steps(visitor, enrolled_user, trust="1")
    visitor.post("/logout")
    form = wiki.send(visitor, prompt="login")

    assert visitor.give_password(enrolled_user).path == "/profile"
    assert wiki.identity(visitor)["amr"] == ["pwd", "mfa"]
    visitor.get(form.target)
    assert "code" in wiki.answer_in(both_steps(visitor, enrolled_user))


def test_another_user_at_a_new_login_logs_the_first_one_out(site, listening_wiki, browser):
    wiki, bob = listening_wiki, site.add_user("bob", enrolled=True)
    erin = wiki.identity(browser)
    wiki.send(browser, prompt="login")
    tokens = wiki.tokens_for(wiki.answer_in(both_steps(browser, bob))["code"])
    told = wiki.claims(tokens["id_token"])
    assert not {told["sub"], told["sid"]} & {erin["sub"], erin["sid"]}
    site.do_chores()
    assert [token["sub"] for token in wiki.logouts()] == [erin["sub"]]


@pytest.mark.parametrize("order", ["a a b b", "a b a b", "a b b a", "a a reload"])
def test_several_tabs_at_the_login_each_reach_their_own_app(
    site, listening_wiki, visitor, enrolled_user, order
):
    tabs = {"a": listening_wiki, "b": RelyingParty(site, "git")}
    pages = {tab: app.send(visitor) for tab, app in tabs.items()}
    tokens = {}
    for step in order.split():
        tab = "b" if step == "reload" else step
        visitor.page = pages[tab]
        if step == "reload":
            pages[tab] = visitor.get(pages[tab].target)
        elif pages[tab].path == "/login":
            pages[tab] = visitor.submit(username="erin", password=enrolled_user.password)
        else:
            pages[tab] = visitor.submit(code=enrolled_user.next_code())
        if answer := tabs[tab].answer_in(pages[tab]):
            tokens[tab] = tabs[tab].tokens_for(answer["code"])["access_token"]
    site.do_chores()
    assert [app.userinfo(tokens[tab]).status for tab, app in tabs.items()] == [200, 200]
    assert listening_wiki.logouts() == []


@pytest.mark.parametrize(
    "site_settings", [{}, {"ENFORCEMENT": "everyone"}], ids=["off", "enforced"]
)
def test_a_user_who_is_not_enrolled_is_led_through_the_setup_and_back(wiki, visitor, user):
    wiki.send(visitor, max_age=1)
    page = visitor.submit(username="alice", password=user.password)
    if page.path != "/login/enroll":
        assert "wiki needs two-step verification" in page.text
    visitor.confirm_setup(user)
    code = wiki.answer_in(visitor.save_key(user))["code"]
    assert "mfa" in wiki.claims(wiki.tokens_for(code)["id_token"])["amr"]


def test_a_password_is_enough_only_where_the_admin_says_so(site, visitor, user):
    app = RelyingParty(site, allow_password_only=True)
    told = app.identity(visitor.log_in(user))
    assert (told["amr"], told["acr"]) == (["pwd"], "urn:nidan:acr:password")


def test_a_user_outside_the_groups_is_sent_back_refused(site, browser):
    app = RelyingParty(site, groups=["ops"])
    assert app.ask(browser)["error"] == "access_denied"
    assert app.code(site.visitor().log_in(site.add_user("o", groups=["OPS"], enrolled=True)))


def test_a_legacy_login_counts_for_no_more_than_at_the_gate(site, wiki, user, enrolled_user):
    lenient = RelyingParty(site, "git", allow_password_only=True)
    site.start(LEGACY_LOGIN=True)
    plain, enrolled = (site.visitor().log_in(person) for person in (user, enrolled_user))
    for app, visitor in [(wiki, plain), (wiki, enrolled), (lenient, enrolled)]:
        assert app.ask(visitor)["error"] == "access_denied"
    tokens = lenient.log_in(plain, scope="openid offline_access")
    site.start()
    assert lenient.refresh(tokens["refresh_token"]).json["error"] == "invalid_grant"


def test_a_session_that_ends_during_the_request_gets_no_code(site, wiki, browser, monkeypatch):
    def judge_and_end(*arguments, judge=apps.verdict_on):
        verdict = judge(*arguments)
        site.command("user", "deactivate", "erin")
        return verdict

    monkeypatch.setattr(apps, "verdict_on", judge_and_end)
    assert wiki.send(browser).path == "/login"
    assert site.rows(Grant) == []


def test_only_the_way_to_an_app_lets_a_pop_up_keep_its_opener(wiki, visitor, enrolled_user):
    def policy(page):
        return page.headers.getlist("Cross-Origin-Opener-Policy")

    assert policy(visitor.get("/login")) == ["same-origin"]
    first = visitor.get(f"/oidc/authorize?{urlencode(wiki.parameters())}", follow=False)
    pages = [first, visitor.get(first.headers["Location"]), both_steps(visitor, enrolled_user)]
    assert [policy(page) for page in pages] == [["unsafe-none"]] * 3
    assert policy(visitor.get("/profile")) == ["same-origin"]


def test_a_browser_that_loops_cannot_fill_the_table(site, wiki, browser, clock, monkeypatch):
    monkeypatch.setattr("app.sso.grants.MOST_KEPT", 3)
    tokens = [wiki.log_in(browser) for _ in range(5)]
    codes = [wiki.code(browser) for _ in range(5)]
    assert len(site.rows(Grant)) == 6
    assert wiki.userinfo(tokens[-1]["access_token"]).status == wiki.redeem(codes[-1]).status == 200
    clock.advance(3600)
    site.do_chores()
    assert site.contents()["grants"] == site.contents()["grant_tokens"] == []
