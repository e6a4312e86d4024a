"""What real browsers, other apps and other nodes do on the way to a guarded app."""

import random
from urllib.parse import quote, unquote

import pytest
from sqlalchemy import text, update

from app.store.database import db, transaction
from app.store.models import AccessToken, AppGroup, Group, Membership, Session, User
from app.upkeep import doctor
from tests.support import wire
from tests.support.gate import FORWARDED, LOGIN, SETTINGS, WIKI, check, forward, identity
from tests.support.programs import wait_until


def test_no_header_makes_a_page_or_a_rest_route_fail(site, visitor, user):
    dice = random.Random(13)
    visitor.log_in(user)
    form = {"data": {"csrf_token": visitor.csrf_token(), "language": "en"}}
    requests = [
        ("GET", "/profile", {}),
        ("GET", "/static/icon.svg", {}),
        ("GET", "/rest/api/2/myself", {}),
        ("POST", "/language", form),
        ("POST", "/profile/two-step/lock", form),
    ]
    for name in [*wire.HEADERS, "Host"]:
        for start in (b"", b"Basic ", b"bytes=", b"https://"):
            odd = {name: (start + wire.odd_text(dice) + b"\xe9").decode("latin-1")}
            for method, path, options in requests:
                page = visitor.request(method, path, headers=odd, follow=False, **options)
                assert page.status < 500, (path, odd)


def test_a_device_is_named_in_its_own_script(site, user):
    browser = site.visitor(headers={"User-Agent": "社内アプリ/1".encode().decode("latin-1")})
    assert "社内アプリ/1" in browser.log_in(user).get("/profile/sessions").text


@pytest.mark.parametrize("before", [None, "login.example.org"])
def test_a_session_from_before_the_cookie_domain_grew_opens_the_app(site, enrolled_user, before):
    site.start(**SETTINGS | {"COOKIE_DOMAIN": before})
    visitor = site.visitor().log_in(enrolled_user)
    site.start(**SETTINGS)
    assert visitor.get(check(visitor).headers["Location"]).headers["Location"] == WIKI
    assert check(visitor).status == 200
    visitor.post("/logout")
    assert check(visitor).status == 401
    assert check(visitor.log_in(enrolled_user)).status == 200


@pytest.mark.parametrize("tabs", [6, 20])
def test_tabs_that_waited_at_the_login_all_open(visitor, enrolled_user, tabs):
    for _ in range(tabs):
        visitor.get(LOGIN)
    visitor.log_in(enrolled_user)
    assert [visitor.get(LOGIN).headers.get("Location") for _ in range(tabs)] == [WIKI] * tabs
    assert [visitor.get(LOGIN).status for _ in range(4)] == [302, 302, 302, 403]


def open_together(browser, count=6):
    """Load tabs of which none sees another's cookies, and return their form tokens."""
    tabs = [browser.twin() for _ in range(count)]
    tokens = [tab.get(LOGIN).soup.select_one("[name=csrf_token]")["value"] for tab in tabs]
    for tab in tabs:
        browser.client._cookies |= tab.client._cookies
    return tokens


def send_form(browser, path, token, **fields):
    return browser.request("POST", path, data={"csrf_token": token, **fields}, follow=False).status


@pytest.mark.parametrize("was_here_before", [False, True])
def test_any_tab_that_opened_with_others_takes_the_password_and_all_open(
    visitor, enrolled_user, was_here_before
):
    if was_here_before:
        visitor.get("/login")
    given = {"username": "erin", "password": enrolled_user.password}
    first, second, *_ = open_together(visitor)
    assert send_form(visitor, "/language", first, language="en") == 302
    assert [send_form(visitor, "/login", token, **given) for token in (first, second)] == [302] * 2
    visitor.log_in(enrolled_user)
    assert [visitor.get(LOGIN).status for _ in range(10)] == [302] * 9 + [403]


def test_another_tabs_token_serves_only_its_browser_and_only_to_begin_a_login(
    site, visitor, enrolled_user
):
    own, foreign = open_together(visitor)[0], open_together(site.visitor())[0]
    given = {"username": "erin", "password": enrolled_user.password}
    for token in (foreign, "", own[:-1], "é"):
        assert send_form(visitor, "/login", token, **given) == 400
    visitor.give_password(enrolled_user)
    assert send_form(visitor, "/login/code", own, code=enrolled_user.next_code()) == 400
    visitor.log_in(enrolled_user)
    assert [send_form(visitor, path, own, **given) for path in ("/logout", "/login")] == [400] * 2


def test_tabs_do_not_fill_the_browser_with_cookies(visitor):
    for _ in range(60):
        visitor.get(LOGIN)
    assert len(visitor.cookies) == 51


@pytest.mark.parametrize("own", [WIKI, "/profile/sessions"])
def test_each_tab_returns_to_its_own_address(site, visitor, enrolled_user, own):
    """The fragment stays with the tab, so another tab's app would get to read it."""
    site.command("app", "add", "git.example.org")
    given, steps = {"username": "erin", "password": enrolled_user.password}, []
    for target in (own, "https://git.example.org/b"):
        visitor.get(f"/login?next={quote(target, safe='')}")
        steps.append(visitor.submit(**given).url)
    visitor.get(steps[0])
    landing = visitor.submit(code=enrolled_user.next_code())
    assert landing.headers.get("Location", landing.path) == own


def test_an_address_too_long_for_a_login_still_returns_to_its_app(visitor):
    app, long = "https://wiki.example.org:8443/", quote("東" * 950)
    for asked, back in [(f"{app}a?q={long}", f"{app}a"), (f"{app}{long}?q=1", app)]:
        assert unquote(check(visitor, asked).headers["Location"]).endswith(f"/login?next={back}")


def test_an_app_can_link_to_the_logout(site, visitor, enrolled_user):
    for target, landing in [(WIKI, WIKI), ("https://evil.example/", None)]:
        visitor.log_in(enrolled_user).get(f"/logout?next={quote(target)}")
        assert check(visitor.twin()).status == 200
        assert visitor.submit("Log out").headers.get("Location") == landing
        assert check(visitor).status == 401
    page = visitor.get(f"/logout?next={quote(WIKI)}")
    assert (page.soup.select_one("main a")["href"], "are logged out" in page.text) == (WIKI, True)
    visitor.give_password(enrolled_user)
    visitor.get("/logout")
    visitor.submit("Log out")
    assert visitor.get("/login/code").path == "/login"


def test_a_websockets_scheme_counts_as_the_web_one(visitor, enrolled_user):
    assert forward(visitor, FORWARDED | {"X-Forwarded-Proto": "wss"}).headers["Location"] == LOGIN
    visitor.log_in(enrolled_user)
    answers = [forward(visitor, FORWARDED | {"X-Forwarded-Proto": name}) for name in ("ws", "ftp")]
    assert [answer.status for answer in answers] == [200, 403]


def test_two_nodes_may_each_be_as_far_off_as_doctor_accepts(visitor, enrolled_user, clock):
    clock.advance(90)
    visitor.give_password(enrolled_user)
    clock.advance(-2 * doctor.LARGEST_SKEW)
    assert visitor.submit(code=enrolled_user.code()).path == "/profile"
    visitor.log_in(enrolled_user)
    clock.advance(-2 * doctor.LARGEST_SKEW)
    assert (visitor.logged_in, check(visitor).status) == (True, 200)


@pytest.mark.both_databases
def test_a_comma_splits_no_groups_name(site, visitor, enrolled_user):
    names = ["sales,EMEA", "a%2Cb", "営業, 東京"]
    with site.context(), transaction():
        db.session.add_all(Group(key=name.lower(), name=name) for name in [*names, "sales", "a,b"])
        db.session.flush()
        db.session.add_all(Membership(user_id=enrolled_user.id, group_key=n.lower()) for n in names)
        db.session.add(AppGroup(app_id=1, group_key="sales"))
    visitor.log_in(enrolled_user)
    for key, status in [("sales", 403), ("a,b", 403), ("sales,emea", 200)]:
        with site.context(), transaction():
            db.session.execute(update(AppGroup).values(group_key=key))
        assert check(visitor).status == status
    assert [unquote(name) for name in identity(check(visitor))[3].split(",")] == sorted(names)


def test_an_app_gets_only_a_verified_address(site, visitor, enrolled_user):
    assert identity(check(visitor.log_in(enrolled_user)))[2] == "erin@example.org"
    with site.context(), transaction():
        db.session.execute(update(User).values(email_verified=False))
    assert identity(check(visitor))[2] == ""


@pytest.mark.both_databases
def test_use_at_the_gate_is_activity_and_waits_for_no_writer(site, visitor, enrolled_user, clock):
    site.start(**SETTINGS, IDLE_MINUTES=15)
    token = {"Authorization": f"Bearer {site.token_for(enrolled_user)}"}
    visitor.log_in(enrolled_user)
    with site.context(), transaction():
        db.session.execute(text("UPDATE sessions SET agent = ''"))
        db.session.execute(text("UPDATE access_tokens SET name = ''"))
        for _ in range(2):
            clock.advance(600)
            assert (check(visitor).status, check(visitor, **token).status) == (200, 200)
    clock.advance(600)
    assert (check(visitor).status, check(visitor, **token).status) == (200, 200)
    wait_until(lambda: site.rows(Session)[-1].last_seen_at == clock.now)
    wait_until(lambda: site.rows(AccessToken)[0].last_used_at == clock.now)
    assert visitor.logged_in
    clock.advance(900)
    assert (check(visitor).status, visitor.logged_in) == (401, False)


def test_a_repeated_refusal_is_logged_once_a_minute_with_its_count(visitor, clock, caplog):
    for _ in range(30):
        check(visitor, "nonsense")
    clock.advance(60)
    check(visitor, "nonsense")
    _first, second = caplog.messages
    assert "X-Original-URL" in second
    assert "29 more" in second
