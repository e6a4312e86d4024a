"""From the invitation to the first app, and what helps when that goes wrong."""

import re
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from app.primitives.refusals import Fault
from app.settings import strays
from app.store.models import PendingLogin
from tests.support import doors
from tests.support.authenticator import Authenticator
from tests.support.gate import WIKI, check
from tests.support.relying_party import RelyingParty
from tests.support.site import PASSWORD

SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
HELP = "it@example.org"


@pytest.fixture
def site_settings():
    return doors.SETTINGS


@pytest.fixture
def site(site):
    site.command("app", "add", "wiki.example.org", "--name", "Team wiki")
    return site


def imported(site, admin_browser, secret=""):
    site.command(
        "user", "import", "-", stdin=f"username,email,totp_secret\nnew,n@example.org,{secret}"
    )
    site.do_chores()
    return admin_browser.post("/admin/users/2/invite").value_of("#invitation-link")


def to_newcomer(site):
    return [letter.get_content() for letter in site.mail() if letter["To"] == "n@example.org"]


@pytest.mark.parametrize(
    ("settings", "secret", "lands"),
    [
        ({}, "", "/profile"),
        ({"ENFORCEMENT": "everyone"}, "", "/login/enroll"),
        ({}, SECRET, "/login/code"),
        ({"LEGACY_LOGIN": True}, SECRET, "/profile"),
    ],
)
def test_a_first_password_passes_the_password_step(site, admin_browser, settings, secret, lands):
    site.start(**doors.SETTINGS, **settings)
    admin_browser.get(imported(site, admin_browser, secret))
    before, second_tap = admin_browser.twin(), admin_browser.twin()
    for browser in (admin_browser, second_tap):
        page = browser.submit(password=PASSWORD)
        assert (page.path, "sam" in page.text) == (lands, False)
    assert (admin_browser.logged_in, before.logged_in) == (lands == "/profile", False)
    assert doors.auth_request(admin_browser) != 200
    [invitation] = to_newcomer(site)
    assert ("requires two-step" in invitation) == ("ENFORCEMENT" in settings)


def test_a_lockdowns_link_is_no_first_password(site, admin_browser):
    imported(site, admin_browser)
    link = admin_browser.post("/admin/users/2/lockdown").value_of("#invitation-link")
    assert site.visitor().post(link, password=PASSWORD).path == "/login"
    assert "password of your account was changed" in to_newcomer(site)[-1]


def test_someone_who_gets_a_password_without_an_invitation_is_told_then(site):
    site.start(**doors.SETTINGS, ENFORCEMENT="everyone")
    site.command("user", "import", "-", stdin="username,email\nnew,n@example.org")
    assert to_newcomer(site) == []
    site.command("user", "passwd", "new", "--password-stdin", stdin=PASSWORD)
    assert "requires two-step" in to_newcomer(site)[-1]


def test_the_sites_language_and_zone(site, admin_browser, sysadmin, monkeypatch):
    site.start(**doors.SETTINGS, LANGUAGE="ja_JP.UTF-8", TIME_ZONE="asia/tokyo")
    assert site.visitor().get(imported(site, admin_browser)).soup.html["lang"] == "ja"
    assert "「new」をご用意しました" in to_newcomer(site)[0]
    assert site.visitor(headers={"Accept-Language": "en"}).get("/login").soup.html["lang"] == "en"
    admin_browser.post("/language", language="en")
    admin_browser.change_password(sysadmin)
    assert "Time: 2027-01-15 17:01 JST" in site.mail()[0].get_content()
    monkeypatch.setenv("LANGUAGE", "en_US:en")
    assert strays.find(site.settings) == []


@pytest.mark.parametrize(
    ("name", "value"),
    [("LANGUAGE", "de"), ("TIME_ZONE", "JST"), ("HELP_CONTACT", "javascript:x@y")],
)
def test_a_wrong_value_is_named(site, name, value):
    with pytest.raises(Fault, match=f"{name} must be"):
        site.start(**{name: value})


@pytest.mark.parametrize(("set_in", "hour"), [("UTC", 24), ("Asia/Tokyo", 15)])
def test_a_start_date_keeps_the_zone_that_it_was_set_in(
    site, admin_browser, user, clock, set_in, hour
):
    for zone in (set_in, "Asia/Tokyo"):
        site.start(**doors.SETTINGS, TIME_ZONE=zone)
        admin_browser.get("/admin/settings")
        page = admin_browser.submit("Save settings", enforcement="everyone", starts="2027-02-01")
    assert f"begins in {set_in}" in page.text
    start = datetime(2027, 1, 31, tzinfo=UTC).timestamp() + hour * 3600
    for moment, may_skip in ((start - 1, True), (start, False)):
        clock.move_to(moment)
        assert ("Skip for now" in site.visitor().give_password(user).text) == may_skip


def secret_for(visitor, person):
    return visitor.give_password(person).value_of("#totp-secret")


@pytest.mark.both_databases
def test_a_set_up_waits_a_day_for_that_user_in_that_browser(site, visitor, user, clock):
    site.start(**doors.SETTINGS, ENFORCEMENT="everyone")
    secret = secret_for(visitor, user)
    link = visitor.page.soup.select_one("a[href^='otpauth://totp/']")["href"]
    assert re.search("secret=(\\w+)", link)[1] == secret
    clock.advance(23 * 3600)
    site.do_chores()
    assert secret not in visitor.get("/login/enroll").html
    assert secret_for(site.visitor(), user) != secret
    closed = site.visitor()  # It has lost the cookies that end with the browser.
    closed.client._cookies = {k: c for k, c in visitor.client._cookies.items() if c.max_age}
    assert secret_for(closed, site.add_user("bob")) != secret
    assert [secret_for(click, user) for click in (closed.twin(), closed)] == [secret] * 2
    clock.advance(3600)
    assert secret_for(closed, user) != secret


def test_it_outlasts_a_skip_and_not_a_logout(visitor, admin_browser, user):
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", enforcement="everyone", starts="2099-01-01")
    secret = secret_for(visitor, user)
    visitor.submit("Skip for now")
    assert secret_for(visitor, user) == secret
    visitor.submit("Use another account")
    assert secret_for(visitor, user) != secret


def test_a_first_set_up_from_the_profile_waits_too(visitor, user, clock):
    page = "/profile/two-step/enroll"
    secret = visitor.log_in(user).unlock(user).get(page).value_of("#totp-secret")
    clock.advance(2 * 3600)
    assert visitor.unlock(user).get(page).value_of("#totp-secret") == secret


def test_a_change_of_app_after_the_key_stops_at_the_passkeys(site, visitor, enrolled_user):
    Authenticator(site).add(site.visitor().log_in(enrolled_user).unlock(enrolled_user))
    visitor.give_password(enrolled_user, next=WIKI)
    visitor.post("/login/recovery", recovery_key=enrolled_user.key)
    visitor.submit("Change authenticator app", saved="1")
    steps = visitor.confirm_setup(enrolled_user)
    assert "This passkey still logs in" in steps.text
    visitor.click("Remove")
    assert visitor.click("Cancel").target == steps.target


def test_what_ends_logins_erases_it_from_expired_ones_too(site, visitor, user, clock):
    site.start(**doors.SETTINGS, ENFORCEMENT="everyone")
    secret = secret_for(visitor, user)
    clock.advance(3600)
    site.command("user", "passwd", "alice", "--password-stdin", stdin=PASSWORD)
    assert [row.setup_secret for row in site.rows(PendingLogin)] == [None]
    assert secret_for(visitor, user) != secret


@pytest.fixture(params=["gate", "OpenID Connect"])
def way_to_app(request, site, visitor):
    """The login page on the way to an app named Team wiki."""
    if request.param == "gate":
        return lambda: visitor.get(check(visitor).headers["Location"])
    app = RelyingParty(site)
    site.command("client", "edit", "wiki", "--name", "Team wiki")
    return lambda: app.send(visitor)


def test_no_skip_on_the_way_to_an_app_that_needs_two_steps(
    visitor, admin_browser, user, way_to_app
):
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", enforcement="everyone", starts="2099-01-01")
    way_to_app()
    page = visitor.submit(username="alice", password=PASSWORD)
    assert ("Skip" in page.text, "Team wiki needs two-step" in page.text) == (False, True)


def test_the_password_is_typed_once_and_cancel_keeps_the_app(visitor, user, way_to_app):
    way_to_app()
    assert visitor.submit(username="alice", password=PASSWORD).path == "/profile/two-step/enroll"
    assert "Team wiki needs two-step" in visitor.click("Cancel").text
    visitor.click("Set up")
    visitor.confirm_setup(user)
    assert visitor.save_key(user).headers["Location"].startswith(WIKI[:13])


def test_no_other_login_unlocks(site, user):
    site.command("app", "add", "open.example.org", "--allow-password-only")
    site.command("app", "add", "ops.example.org", "--group", "ops")
    for app in ("open", "ops"):
        assert not site.visitor().log_in(user, next=f"https://{app}.example.org/").unlocked
    script = site.visitor()
    doors.tsv(script, "/authenticate", username="alice", password=PASSWORD, targetUrl=WIKI)
    assert (script.logged_in, script.unlocked) == (True, False)


def test_the_gates_refusal_names_the_app_and_offers_another_account(site, visitor, enrolled_user):
    site.command("app", "edit", "wiki.example.org", "--group", "ops")
    page = check(visitor.log_in(enrolled_user), Accept="text/html")
    assert "You cannot open Team wiki" in page.text
    visitor.click("Use another account")
    assert visitor.submit("Log out").headers["Location"] == WIKI
    assert not visitor.logged_in


@pytest.mark.parametrize("contact", [HELP, "https://it.example.org/?a=1&b=2"])
def test_whom_to_ask(site, visitor, enrolled_user, contact):
    site.start(**doors.SETTINGS, HELP_CONTACT=contact)
    inside = site.visitor().log_in(enrolled_user)
    pages = [
        visitor.get(path) for path in ("/missing", "/reset-password?token=x", "/confirm-email")
    ]
    pages += [check(inside, "https://other.example.org/", Accept="text/html")]
    pages += [inside.get("/profile/two-step/unlock/recovery")]
    visitor.give_password(enrolled_user)
    pages += [visitor.get("/login/recovery")]
    pages += [visitor.post("/login/code", code=enrolled_user.wrong_code()) for _ in range(3)][1:]
    pages += [visitor.get("/login/recovery")]
    links = [[link["href"] for link in page.soup.select(".help a")] for page in pages]
    assert links == [[contact.replace(HELP, f"mailto:{HELP}")]] * 9
    inside.post("/profile/two-step/unlock", code=enrolled_user.next_code())
    inside.change_password(enrolled_user)
    assert contact in site.mail()[-1].get_content()


def test_a_lost_phone_is_shut_out_step_by_step(site, visitor, enrolled_user):
    phone, device = site.visitor().log_in(enrolled_user), Authenticator(site)
    device.add(phone.unlock(enrolled_user), "Phone")
    visitor.give_password(enrolled_user, next=WIKI)
    assert (
        "Is your phone lost?"
        in visitor.post("/login/recovery", recovery_key=enrolled_user.key).text
    )
    steps = visitor.submit("My phone is lost", saved="1").target
    assert visitor.submit("End all other sessions").target == steps
    assert not phone.logged_in
    visitor.click("Change authenticator app")
    assert "passkeys still work" in visitor.confirm_setup(enrolled_user).text
    visitor.click("Remove")
    assert visitor.submit("Remove").text.count("Done") == 3
    assert visitor.page.soup.select_one("main .primary")["href"] == WIKI
    device.log_in(phone)
    assert not phone.logged_in


@pytest.mark.both_databases
def test_a_search_ignores_spaces_and_the_kind_of_kana(site, admin_browser):
    for username, name in (("a", "山田 花子"), ("b", "山田花子"), ("c", "ヤマダ"), ("やまだ", "")):
        site.add_user(username, name=name)
    for typed, found in (
        ("山田花子", "ab"),
        ("山田　花子", "ab"),
        ("やまだ", "cやまだ"),
        ("ﾔﾏﾀﾞ", "cやまだ"),
    ):
        page = admin_browser.get(f"/admin/users?q={quote(typed)}")
        assert "".join(link.text for link in page.soup.select("td > a")) == found


@pytest.mark.both_databases
def test_the_list_and_the_export_show_how_far_a_group_is(site, admin_browser, new_site):
    site.add_user("ann", groups=["ops"], enrolled=True), site.add_user("bob", groups=["ops"])
    assert "match: 2. Enrolled: 1." in admin_browser.get("/admin/users?group=ops").text
    export = admin_browser.click("Export CSV").html
    assert [line.split(",")[5:] for line in export.splitlines()] == [
        ["active", "two_step", "last_login"],
        ["true", "true", "2027-01-15T08:01:00Z"],
        ["true", "false", ""],
    ]
    assert "Imported: 2" in new_site().command("user", "import", "-", stdin=export).stdout
