"""What an app is given ends: with the user's right to enter, with its days, and at its scopes."""

import json

import pytest

from app.primitives.clock import DAY
from app.store.models import OidcClient
from tests.support.relying_party import ALL_SCOPES, RelyingParty, both_steps

pytestmark = pytest.mark.both_databases(when_thorough=True)


@pytest.mark.parametrize(
    ("cause", "told"),
    [
        ("user edit alice --remove-group ops", ["alice"]),
        ("client edit wiki --group dev", ["alice"]),
        ("client edit wiki --no-allow-password-only", ["alice"]),
        ("client remove wiki", ["alice", "bob"]),
        ("user edit alice --add-group other", []),
    ],
)
def test_whoever_may_no_longer_enter_is_logged_out(site, inbox, cause, told):
    wiki = RelyingParty(site, inbox=inbox, groups=["ops"], allow_password_only=True)
    git = RelyingParty(site, "git", inbox=inbox, allow_password_only=True)
    people = site.add_user("alice", groups=["ops"]), site.add_user("bob", groups=["ops", "dev"])
    site.enroll(people[1])
    names = {}
    for person in people:
        browser = site.visitor().log_in(person)
        names[wiki.identity(browser)["sub"]] = person.username
        git.log_in(browser)
    assert site.command(*cause.split()).exit_code == 0
    site.do_chores()
    assert sorted(names[token["sub"]] for token in wiki.logouts()) == told
    assert browser.logged_in


def test_a_removed_app_is_gone_while_its_logouts_wait(site, listening_wiki, browser, inbox, clock):
    tokens, inbox.status = listening_wiki.log_in(browser, scope=ALL_SCOPES), 503
    site.command("client", "remove", "wiki")
    site.do_chores()
    assert json.loads(site.command("client", "list", "--json").stdout) == []
    assert listening_wiki.send(browser).status == 400
    assert listening_wiki.userinfo(tokens["access_token"]).status == 401
    assert RelyingParty(site, "wiki").code(browser)
    for _try in range(10):
        clock.advance(600)
        site.do_chores()
    assert (len(site.rows(OidcClient)), len(inbox.targets)) == (1, 10)


def test_only_a_replay_that_proves_itself_revokes(site, browser):
    app = RelyingParty(site, public=True)
    token = app.tokens_for(code := app.code(browser))["access_token"]
    for wrong in ({"code_verifier": None}, {"code_verifier": "w" * 43}, {"redirect_uri": "x"}):
        assert app.redeem(code, **wrong).status == 400
    assert (app.userinfo(token).status, site.events("app_token_reused")) == (200, [])
    assert app.redeem(code).json["error"] == "invalid_grant"
    assert app.userinfo(token).status == 401


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": 0}], ids=str)
def test_no_url_makes_a_login_count_as_new(site, wiki, browser, enrolled_user, demand):
    assert wiki.code(browser, nidan_after=0, **demand) is None
    assert "code" in wiki.answer_in(both_steps(browser, enrolled_user))
    assert wiki.code(browser, nidan_after=0, state="another", **demand) is None
    other_browser = site.visitor().log_in(enrolled_user)
    assert wiki.code(other_browser, nidan_after=0, **demand) is None


@pytest.mark.parametrize(("max_days", "days"), [(None, 365), ("1", 1), ("４００", 400)])
def test_a_refresh_token_in_use_ends_with_its_days(site, browser, clock, max_days, days):
    wiki = RelyingParty(site, max_days=max_days)
    token, end = wiki.log_in(browser, scope=ALL_SCOPES)["refresh_token"], clock.now + days * DAY
    while clock.now < end - 1:
        clock.move_to(min(clock.now + 80 * DAY, end - 1))
        token = (answer := wiki.refresh(token).json)["refresh_token"]
    assert (wiki.introspect(token)["exp"], answer["expires_in"]) == (end, 1)
    clock.advance(1)
    assert wiki.refresh(token).json["error"] == "invalid_grant"
    assert (wiki.introspect(token), site.events("app_token_reused")) == ({"active": False}, [])


def test_an_app_gets_only_its_scopes(site, browser):
    wiki = RelyingParty(site, scopes=["Email, offline_access"])
    tokens = wiki.log_in(browser, scope=ALL_SCOPES)
    assert tokens["scope"] == "openid email offline_access"
    assert not {"groups", "preferred_username"} & set(wiki.claims(tokens["id_token"]))
    assert wiki.refresh(tokens["refresh_token"], scope=ALL_SCOPES).json["scope"] == tokens["scope"]
    assert wiki.refresh(tokens["refresh_token"], scope="groups").json["error"] == "invalid_scope"
    site.command("client", "edit", "wiki", "--scope", "")
    assert wiki.refresh(tokens["refresh_token"], scope=ALL_SCOPES).json["scope"] == ALL_SCOPES


def test_fewer_scopes_hold_for_the_tokens_that_exist(site, wiki, browser):
    tokens = wiki.log_in(browser, scope=ALL_SCOPES)
    site.command("client", "edit", "wiki", "--scope", "email", "--scope", "offline_access")
    assert set(wiki.userinfo(tokens["access_token"]).json) == {"sub", "email", "email_verified"}
    assert "username" not in wiki.introspect(tokens["access_token"])
    tokens = wiki.refresh(tokens["refresh_token"]).json
    assert "groups" not in wiki.claims(tokens["id_token"])
    site.command("client", "edit", "wiki", "--scope", "email")
    assert wiki.refresh(tokens["refresh_token"]).json["error"] == "invalid_grant"
    assert wiki.introspect(tokens["refresh_token"]) == {"active": False}


def test_the_page_and_the_command_set_both(site, wiki, admin_browser):
    admin_browser.get(f"/admin/clients/{wiki.number}")
    assert "Choose among these" in admin_browser.submit("Save", scopes="admin").text
    assert "from 1 to 3650" in admin_browser.submit("Save", scopes="", max_days="0").text
    admin_browser.submit("Save", scopes="groups、profile", max_days="30")
    [listed] = json.loads(site.command("client", "list", "--json").stdout)
    assert (listed["scopes"], listed["max_days"]) == (["openid", "profile", "groups"], 30)
    words = "Scopes: openid profile groups. A login lasts up to 30 days."
    assert words in admin_browser.get("/admin/audit").text
    site.command("client", "edit", "wiki", "--max-days", "")
    assert site.rows(OidcClient)[0].max_days is None
