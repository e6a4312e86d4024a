"""A logout that an app asks for, and the logout tokens that follow every end of a session."""

import json
from urllib.parse import urlencode

import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from app.primitives.clock import DAY, HOUR
from app.sso.logout import delivery
from app.store.models import ClientSession, Session
from tests.support.relying_party import Inbox, RelyingParty, decoded, encoded


def log_out(visitor, **parameters):
    return visitor.get(f"/oidc/logout?{urlencode(parameters, doseq=True)}")


@pytest.mark.parametrize("state", [{}, {"state": '{"a": "b c"}'}], ids=["no state", "state"])
def test_a_logout_with_a_hint_returns_to_the_app_and_tells_it_too(
    site, listening_wiki, browser, clock, state
):
    wiki = listening_wiki
    hint = wiki.log_in(browser)["id_token"]
    clock.advance(2 * HOUR)  # The hint, and the access token, have expired.
    site.do_chores()
    asked = {"id_token_hint": hint, "post_logout_redirect_uri": wiki.after_logout, **state}
    posted = site.visitor().request("POST", "/oidc/logout", data=asked, follow=False)
    assert posted.status == 303
    back = wiki.after_logout + ("?state=%7B%22a%22%3A%20%22b%20c%22%7D" if state else "")
    assert browser.get(posted.headers["Location"]).headers["Location"] == back
    assert wiki.ask(browser, prompt="none")["error"] == "login_required"
    assert log_out(browser, **asked).headers["Location"] == back, "Also when logged out already"

    assert wiki.inbox.targets == [], "No page waits for an app"
    site.do_chores()
    [token], told = wiki.logouts(), wiki.claims(hint)
    assert token.pop("jti")
    assert token == {
        **{name: told[name] for name in ("iss", "aud", "sub", "sid")},
        "iat": clock.now,
        "exp": clock.now + 120,
        "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
    }


def test_a_logout_with_no_parameters_asks_and_then_says_that_it_is_done(wiki, browser):
    assert "Log out?" in log_out(browser).text
    assert browser.logged_in
    assert "You are logged out" in browser.submit("Log out").text
    assert not browser.logged_in
    assert "You are logged out" in log_out(browser).text


def test_a_hint_alone_logs_out_and_says_so(wiki, browser):
    page = log_out(browser, id_token_hint=wiki.log_in(browser)["id_token"], state="s")
    assert (page.status, "You are logged out" in page.text) == (200, True)
    assert not browser.logged_in


def test_a_request_that_is_not_proven_asks_first_and_returns_nowhere(site, listening_wiki, browser):
    wiki, git = listening_wiki, RelyingParty(site, "git")
    bobs_browser = site.visitor().log_in(site.add_user("bob", enrolled=True))
    hint, bobs = (wiki.log_in(visitor)["id_token"] for visitor in (browser, bobs_browser))
    head, body, signature = hint.split(".")
    claims, header = json.loads(decoded(body)), json.loads(decoded(head))
    site.start(BASE_URL="http://localhost:8000/elsewhere")
    sound = {"id_token_hint": hint, "post_logout_redirect_uri": wiki.after_logout}
    assert log_out(site.visitor(), **sound).status == 200, "The hint names another issuer"
    site.start()
    forged = [
        f"{head}.{encoded(json.dumps(claims | {'iat': 1}).encode())}.{signature}",
        f"{encoded(json.dumps(header | {'alg': 'none'}).encode())}.{body}.",
        f"{encoded(json.dumps(header | {'kid': ['x']}).encode())}.{body}.{signature}",
        f"{encoded(b'[1]')}.{body}.{signature}",
        jwt.encode(header | {"alg": "HS256"}, claims, OctKey.import_key(wiki.secret)),
        [hint, hint],
    ]
    addresses = ["https://evil.test/", f"{wiki.after_logout}?foo=bar", git.after_logout]
    for changes in [
        *({"id_token_hint": text, "client_id": wiki.id} for text in forged),
        *({"post_logout_redirect_uri": uri} for uri in (*addresses, wiki.redirect_uri)),
        {"client_id": git.id},
    ]:
        assert "Log out?" in log_out(browser, **sound | changes).text, changes
        assert log_out(site.visitor(), **sound | changes).status == 200, changes
    assert "Log out?" in log_out(browser, **sound | {"id_token_hint": bobs}).text
    assert browser.logged_in
    assert browser.submit("Log out").path == "/login"
    assert bobs_browser.logged_in

    site.do_chores()
    [logout_token] = wiki.inbox.taken
    assert log_out(browser, **sound | {"id_token_hint": logout_token}).status == 200


def test_an_app_cannot_log_out_a_user_whose_new_recovery_key_is_not_saved(
    wiki, visitor, enrolled_user
):
    visitor.give_password(enrolled_user)
    visitor.post("/login/recovery", recovery_key=enrolled_user.key)
    log_out(visitor, id_token_hint=wiki.log_in(visitor)["id_token"])
    assert visitor.submit("Log out").path == "/recovery-key"


def new_password(site, person):
    site.command("user", "passwd", "erin", "--password-stdin", stdin="quince meadow anvil 9")


ENDS = {
    "revocation": lambda site, erin: (
        site.visitor().log_in(erin).post("/profile/sessions/revoke-others")
    ),
    "deactivation": lambda site, _: site.command("user", "deactivate", "erin"),
    "deletion": lambda site, _: site.command("user", "delete", "erin", "--yes"),
    "a new password": new_password,
    "expiry": lambda site, _: site.clock.advance(site.settings.session_hours * HOUR),
    "idleness": lambda site, _: (site.start(IDLE_MINUTES=5), site.clock.advance(300)),
}


@pytest.mark.parametrize("end", ENDS)
def test_each_app_that_a_session_entered_hears_of_its_end(
    site, listening_wiki, browser, enrolled_user, end
):
    wiki = listening_wiki
    with Inbox() as second:
        git, unvisited = (RelyingParty(site, name, inbox=second) for name in ("git", "mail"))
        RelyingParty(site, "deaf").log_in(browser)
        unvisited.code(browser)
        told, *_ = [app.identity(browser) for app in (wiki, wiki, git)]
        ENDS[end](site, enrolled_user)
        with site.context():
            while delivery.send_due():
                pass
    for app in (wiki, git):
        assert [(t["sub"], t["sid"]) for t in app.logouts()] == [(told["sub"], told["sid"])]
    assert site.rows(ClientSession) == []


@pytest.mark.both_databases
def test_only_the_session_that_ended_is_named(site, listening_wiki, browser, enrolled_user):
    wiki, phone = listening_wiki, site.visitor().log_in(enrolled_user)
    at_desk, on_phone = wiki.identity(browser), wiki.identity(phone)
    phone.unlock(enrolled_user)  # Renews the cookie's token.
    assert wiki.identity(phone)["sid"] == on_phone["sid"] != at_desk["sid"]
    phone.post("/logout")
    site.do_chores()
    assert [token["sid"] for token in wiki.logouts()] == [on_phone["sid"]]
    assert len(site.rows(Session)) == len(site.rows(ClientSession)) == 1


def test_a_token_is_sent_again_until_the_app_takes_it(site, browser, admin_browser, clock, caplog):
    inbox = Inbox()
    wiki = RelyingParty(site, inbox=inbox)
    wiki.log_in(browser)
    browser.post("/logout")
    site.do_chores()
    assert "not reached the app: 1 (ConnectionRefused" in admin_browser.get("/admin/apps").text
    with inbox:
        for inbox.status in (503, 302, 307, 400, 204):
            tried = len(inbox.targets)
            site.do_chores()
            assert len(inbox.targets) == tried, "It pauses"
            clock.advance(300)
            site.do_chores()
    assert inbox.targets == ["/logout?from=nidan"] * 5, "It follows no redirect"
    assert [token["iat"] for token in wiki.logouts()] == [clock.now]
    assert site.rows(ClientSession) == []
    assert "eyJ" not in caplog.text


def test_a_token_that_is_never_taken_is_given_up_and_audited(site, listening_wiki, browser, clock):
    listening_wiki.inbox.status = 500
    listening_wiki.log_in(browser)
    browser.post("/logout")
    for days in (0, 29, 1):
        assert site.events("logout_undeliverable") == []
        clock.advance(days * DAY)
        site.do_chores()
    assert [event.detail for event in site.events("logout_undeliverable")] == ["wiki: HTTP 500"]
    assert site.rows(ClientSession) == []


def test_an_app_that_says_400_is_asked_ten_times(site, listening_wiki, browser, clock):
    listening_wiki.inbox.status = 400
    listening_wiki.log_in(browser)
    browser.post("/logout")
    for _ in range(11):
        with site.context():
            delivery.send_due()
        clock.advance(300)
    assert len(listening_wiki.inbox.targets) == 10
    assert len(site.events("logout_undeliverable")) == 1


def test_an_app_that_hangs_holds_up_no_other(site, listening_wiki, enrolled_user, monkeypatch):
    monkeypatch.setattr("app.sso.logout.transport.TIMEOUT", 1)
    monkeypatch.setattr("app.sso.logout.delivery.PER_APP", 1)
    with Inbox() as silent:
        silent.status, hanging = None, RelyingParty(site, "git", inbox=silent)
        for _ in range(3):
            visitor = site.visitor().log_in(enrolled_user)
            hanging.log_in(visitor)
            listening_wiki.log_in(visitor)
        site.command("user", "deactivate", "erin")
        site.do_chores()
    assert (len(listening_wiki.logouts()), len(silent.targets)) == (3, 1)
    assert len(site.rows(ClientSession)) == 3
