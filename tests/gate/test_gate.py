import pytest
from sqlalchemy import event, text

from app.store.database import db, transaction
from app.store.models import AccessToken
from tests.support.gate import FORWARDED, LOGIN, SETTINGS, WIKI, check, forward, identity
from tests.support.programs import wait_until

pytestmark = pytest.mark.both_databases


def test_a_stranger_is_sent_to_the_login_in_each_proxys_way(visitor):
    browser = FORWARDED | {"Accept": "text/html,*/*"}
    answers = [
        check(visitor, Accept="text/html"),
        forward(visitor, browser),
        forward(visitor, browser | {"X-Forwarded-Method": "POST"}),
        forward(visitor, browser | {"X-Requested-With": "XMLHttpRequest"}),
        forward(visitor, FORWARDED | {"Accept": "*/*"}),
    ]
    assert [answer.status for answer in answers] == [401, 302, 303, 401, 401]
    assert {answer.headers["Location"] for answer in answers} == {LOGIN}


def test_only_a_finished_login_passes_and_all_four_headers_are_always_there(site, visitor):
    person = site.add_user("erin", email="", enrolled=True)
    visitor.get(LOGIN)
    visitor.submit(username="erin", password=person.password)
    assert check(visitor.twin()).status == 401
    assert visitor.submit(code=person.next_code()).headers["Location"] == WIKI
    for answer in (check(visitor), forward(visitor, FORWARDED)):
        assert (answer.status, identity(answer)) == (200, ["erin", "erin", "", ""])


def test_what_is_missing_malformed_or_from_a_stranger_is_refused(site, visitor, enrolled_user):
    visitor.log_in(enrolled_user)
    urls = [
        "",
        "/a",
        "ftp://wiki.example.org/",
        "https://wiki.example.org@evil.example/",
        "https://evil.example\\@wiki.example.org/",
        "https://wiki.example.org.evil.example/",
        "https://wiki.example.org:99999/",
        "https://*.example.org/",
    ]
    assert {check(visitor, url, **FORWARDED).status for url in urls} == {403}
    for name in FORWARDED:
        assert forward(visitor, FORWARDED | {name: "", "X-Original-URL": WIKI}).status == 403
    assert (
        forward(
            visitor, FORWARDED | {"X-Forwarded-Host": "wiki.example.org/@git.example.org"}
        ).status
        == 403
    )
    at_git = visitor.get("https://git.example.org/api/authz/forward-auth", headers=FORWARDED)
    assert (at_git.status, check(visitor, f"http://{'a.' * 126}a/").status) == (403, 403)
    visitor.address = "192.0.2.1"
    assert "TRUSTED_PROXIES" in forward(visitor, FORWARDED).text


def test_the_most_specific_host_decides(site, visitor, enrolled_user):
    site.command("app", "add", "*.example.org", "--group", "staff")
    site.command("app", "add", "*.open.example.org")
    visitor.log_in(enrolled_user)
    hosts = {
        "WIKI.example.org.:8443": 200,
        "a.b.open.example.org": 200,
        "open.example.org": 403,
        "example.org": 403,
    }
    assert {host: check(visitor, f"https://{host}/").status for host in hosts} == hosts
    listed = visitor.get("/profile").soup.select(".row-text strong")
    assert [app.text for app in listed if "example.org" in app.text] == [
        "*.open.example.org",
        "wiki.example.org",
    ]


def test_a_user_who_is_not_enrolled_is_led_through_set_up_and_back(site, visitor, user):
    site.command("app", "add", "open.example.org", "--allow-password-only")
    visitor.log_in(user)
    assert check(visitor, "https://open.example.org/").status == 200
    assert "needs two-step verification" in visitor.get(check(visitor).headers["Location"]).text
    visitor.submit(password=user.password)
    visitor.confirm_setup(user)
    assert visitor.save_key(user).headers["Location"] == WIKI
    assert check(visitor).status == 200


def test_legacy_login_opens_nothing_more(site, visitor, user, enrolled_user):
    site.command("app", "add", "open.example.org", "--allow-password-only")
    site.start(**SETTINGS, LEGACY_LOGIN=True)
    for person, at_open_app in [(user, 200), (enrolled_user, 403)]:
        visitor.log_in(person).unlock(person)
        assert (check(visitor).status, check(visitor, "https://open.example.org/").status) == (
            403,
            at_open_app,
        )
    assert check(visitor, Authorization=f"Bearer {site.token_for(enrolled_user)}").status == 403


@pytest.mark.parametrize(
    "change", ["logout", "sessions", "deactivation", "groups", "disabling", "expiry", "app"]
)
def test_a_change_applies_to_the_very_next_request(site, visitor, admin_browser, clock, change):
    person = site.add_user("pat", groups=["Staff"], enrolled=True)
    admin_browser.get("/admin/apps")
    admin_browser.click("Edit")
    admin_browser.submit("Save", groups="staff, others")
    copied = visitor.log_in(person).unlock(person).twin()
    assert check(copied).status == 200
    page = f"/admin/users/{person.id}"
    {
        "logout": lambda: visitor.post("/logout"),
        "sessions": lambda: admin_browser.post(f"{page}/end-sessions"),
        "deactivation": lambda: admin_browser.post(f"{page}/deactivate"),
        "groups": lambda: admin_browser.post(page, role="user", groups="staf"),
        "disabling": lambda: visitor.post("/profile/two-step/disable"),
        "expiry": lambda: clock.advance(12 * 3600),
        "app": lambda: admin_browser.post("/admin/apps/1/remove"),
    }[change]()
    assert check(copied).status == (403 if change in ("groups", "app") else 401)


def test_a_token_counts_as_the_session_that_made_it(site, visitor, user, clock):
    weak = site.token_for(user)
    strong = site.token_for(site.enroll(user), days="1")
    statuses = [
        check(visitor, Authorization=f"bearer {token}").status
        for token in (weak, strong, "nidan_pat_x")
    ]
    assert statuses == [403, 200, 401]
    wait_until(lambda: site.rows(AccessToken)[1].last_used_at == clock.now)
    clock.advance(86400)
    assert check(visitor, Authorization=f"Bearer {strong}").status == 401


def test_the_gate_cookie_and_the_sessions_own_do_not_stand_in_for_each_other(
    site, visitor, enrolled_user
):
    own, gate = sorted(
        visitor.log_in(enrolled_user).cookies, key=lambda cookie: "gate" in cookie.key
    )
    assert (own.origin_only, gate.origin_only, gate.domain) == (True, False, "example.org")
    thief = site.visitor()
    thief.client.set_cookie(own.key, gate.value, domain="login.example.org")
    assert not thief.logged_in
    assert (
        thief.call("GET", "/api/2/myself", headers={"Authorization": f"Bearer {gate.value}"}).status
        == 401
    )


def test_a_check_writes_nothing_and_a_database_fault_keeps_the_app_shut(
    site, visitor, enrolled_user, clock
):
    token = {"Authorization": f"Bearer {site.token_for(enrolled_user)}"}
    check(visitor.log_in(enrolled_user), **token)
    check(visitor)
    wait_until(lambda: len(site.events("app_opened")) == 2)
    clock.advance(60)
    checkouts = []
    with site.unchanged(), site.context():
        event.listen(db.engine, "checkout", lambda *_: checkouts.append(1))
        assert (check(visitor).status, check(visitor, **token).status) == (200, 200)
        assert len(checkouts) == (0 if site.settings.uses_sqlite else 2)  # SQLite's stays open.
    with site.context(), transaction():
        db.session.execute(text("ALTER TABLE apps RENAME TO elsewhere"))
    assert check(visitor).status == 503
    with site.context(), transaction():
        db.session.execute(text("ALTER TABLE elsewhere RENAME TO apps"))
    assert check(visitor).status == 200


def test_a_check_does_not_wait_for_a_writer_and_sees_its_commit(site, visitor, enrolled_user):
    assert check(visitor.log_in(enrolled_user)).status == 200
    with site.context(), transaction():
        db.session.execute(text("DELETE FROM sessions"))
        assert check(visitor).status == 200
    assert check(visitor).status == 401


def test_a_cookie_that_cannot_reach_the_app_is_named_instead_of_looping(
    site, visitor, enrolled_user
):
    warning = site.command("app", "add", "wiki.example.net", **SETTINGS).stderr
    page = visitor.log_in(enrolled_user).get("/login?next=https://wiki.example.net/")
    assert "COOKIE_DOMAIN" in warning
    assert (page.status, "does not reach wiki.example.net" in page.text) == (403, True)
    assert "must be too" in visitor.get("/login?next=http://wiki.example.org/").text
    # As when a proxy drops the cookie, so that the gate keeps sending the browser back.
    assert [visitor.get(LOGIN).status for _ in range(4)] == [302, 302, 302, 403]


def test_hosts_are_taken_as_typed_or_refused_with_the_cause(site):
    assert (
        site.command("app", "add", " HTTPS://例え.Example.org/ ", "--group", "Ops").exit_code == 0
    )
    with site.unchanged():
        for host in (
            "wiki.example.org:8443",
            "example.org/wiki",
            "*",
            "a.*.example.org",
            ".example.org",
            "",
            "a" * 64,
        ):
            assert "Enter a host" in site.command("app", "add", host).stderr
        assert "already registered" in site.command("app", "add", "WIKI.example.org").stderr
        assert (
            "must not be empty" in site.command("app", "add", "x.example.org", "--group", "").stderr
        )
    assert (
        "No one is in the groups"
        in site.command("app", "add", "x.example.org", "--group", "typo").stderr
    )
    site.command("app", "remove", "x.example.org")
    site.command("app", "remove", "wiki.example.org")
    assert site.command("app", "list").stdout.split()[3:] == [
        "xn--r8jz45g.example.org",
        "two-step",
        "Ops",
    ]
