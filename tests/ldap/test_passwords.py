"""A directory password that is about to end, has ended, or is changed here."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from app.accounts.clients import Client
from app.ldap import replicas
from app.store.models import Session
from app.twostep import login
from tests.support.authenticator import Authenticator
from tests.support.programs import in_parallel
from tests.support.site import PASSWORD

NEW, URL = "ｎｅｗ pass Wörd 7", "https://passwords.example.org/reset?a=1"
PAGE = "/login/new-password"


@pytest.fixture
def directory(site, directory):
    return directory.attach(site, LDAP_PASSWORD_CHANGE=True)


def change(visitor, old=PASSWORD, new=NEW):
    return visitor.submit("Change password", current_password=old, password=new)


def age(slapd, person, **policy):
    slapd.server.change(slapd.server.policy, pwdMaxAge=10**9, **policy)
    slapd.server.change(slapd.server.reader, pwdPolicySubentry=f"cn=none,{slapd.base}")
    slapd.stamp_password(person, "19800101000000Z")


def test_from_the_profile(site, directory, caplog):
    dana = directory.add_user("dana", enrolled=True)
    browser, other = site.visitor().log_in(dana), site.visitor().log_in(dana)
    assert browser.get("/profile/password").path == "/profile/two-step/unlock"
    browser.unlock(dana).get("/profile/password")
    assert "That password is incorrect" in change(browser, old="wrong").text
    assert "Your password is changed" in change(browser).text

    assert directory.server.accepts(dana.dn, NEW)
    directory.sync()
    assert (browser.logged_in, other.logged_in) == (True, False)
    assert "Password changed" in str([mail["Subject"] for mail in site.mail()])
    for secret in (PASSWORD, NEW):
        assert secret not in str(site.contents()) + caplog.text


@pytest.mark.parametrize("proof", ["code", "recovery_key"])
def test_at_a_login_the_second_step_comes_first_and_the_session_last(site, directory, proof):
    dana, visitor = directory.add_user("dana", enrolled=True), site.visitor()
    directory.demand_new_password(dana)
    assert visitor.give_password(dana).path == "/login/code"
    half_way = visitor.twin()
    assert visitor.post(PAGE, current_password=PASSWORD, password=NEW).path == "/login/code"

    visitor.get("/login/code" if proof == "code" else "/login/recovery")
    given = {proof: dana.next_code() if proof == "code" else dana.key}
    assert [click.submit(**given).path for click in (visitor.twin(), visitor)] == [PAGE, PAGE]
    assert half_way.post(PAGE, current_password=PASSWORD, password=NEW).path == "/login/code"
    assert site.rows(Session) == []

    again = visitor.twin()
    shown = change(visitor)
    assert ("recovery key" in shown.soup.h1.text.lower()) == (proof == "recovery_key")
    change(again)
    assert (visitor.logged_in, again.logged_in) == (True, True)
    assert [session.way for session in site.rows(Session)] == [proof]
    assert directory.server.accepts(dana.dn, NEW)


def test_a_first_login_changes_it_and_then_meets_enforcement(site, directory):
    directory.attach(site, ENFORCEMENT="everyone")
    dana, visitor = directory.add_entry("dana"), site.visitor()
    directory.demand_new_password(dana)
    assert visitor.give_password(dana).path == PAGE
    for path in ("/login/enroll", "/login/enroll/skip", "/login/code", "/login/recovery"):
        visitor.twin().post(path, code="123456")
    visitor.get(PAGE)
    assert change(visitor).path == "/login/enroll"
    assert site.rows(Session) == []


@pytest.mark.both_databases
@pytest.mark.parametrize("page", [PAGE, "/profile/password"])
def test_a_double_click_changes_it_once(site, slapd, page):
    dana, visitor = slapd.attach(site, LDAP_PASSWORD_CHANGE=True).add_user("dana"), site.visitor()
    if page == PAGE:
        slapd.demand_new_password(dana)
    visitor.give_password(dana)
    visitor.get(page)
    halves = [visitor.twin(), visitor.twin()]
    form = {"current_password": PASSWORD, "password": NEW}
    shown = in_parallel([lambda half=half: half.post(page, **form) for half in halves])
    assert ["Your password is changed" in one.text for one in shown] == [True, True]
    assert (slapd.failures(dana), len(site.events("password_changed"))) == (0, 1)


def test_a_key_that_lapses_after_a_new_password_can_be_seen_again(site, slapd, clock):
    dana = slapd.attach(site, LDAP_PASSWORD_CHANGE=True).add_user("dana", enrolled=True)
    slapd.demand_new_password(dana)
    (visitor := site.visitor()).give_password(dana)
    visitor.post("/login/recovery", recovery_key=dana.key)
    key = change(visitor).value_of("#recovery-key")
    clock.advance(660)
    visitor.get("/recovery-key")
    assert key in visitor.submit(password=NEW, recovery_key=dana.key).html


def test_other_doors_still_refuse_it(site, slapd):
    dana = slapd.attach(site, LDAP_PASSWORD_CHANGE=True).add_user("dana")
    slapd.demand_new_password(dana)
    body = {"username": "dana", "password": PASSWORD}
    assert site.visitor().call("POST", "/tsv/1.0/authenticate", body).status == 401
    slapd.attach(site, LEGACY_LOGIN=True)
    assert "must be changed" in site.visitor().give_password(dana).text


def test_a_recovery_key_that_is_spent_meanwhile_opens_nothing(site, slapd):
    dana = slapd.attach(site, LDAP_PASSWORD_CHANGE=True).add_user("dana", enrolled=True)
    owner, thief = site.visitor().log_in(dana), site.visitor()
    slapd.demand_new_password(dana)
    thief.give_password(dana)
    assert thief.post("/login/recovery", recovery_key=dana.key).path == PAGE
    owner.post("/profile/two-step/unlock/recovery", recovery_key=dana.key)
    assert change(thief).path == "/login"
    assert not slapd.server.accepts(dana.dn, NEW)


def test_wrong_old_passwords_lock_no_account(site, directory, clock):
    clock.move_to(directory.server.now())
    dana, visitor = directory.add_entry("dana"), site.visitor()
    directory.demand_new_password(dana)
    visitor.give_password(dana)
    assert [change(visitor, old="wrong").status for _try in range(3)] == [200, 200, 429]
    assert (directory.failures(dana), len(site.events("wrong_password"))) == (2, 2)


def test_the_directorys_reason_is_shown(site, slapd, ds389):
    ds389.server.set_policy(passwordCheckSyntax="on", passwordMinLength=30)
    slapd.server.change(slapd.server.policy, pwdCheckQuality=1, pwdMinLength=30)
    for directory, name, reason in ((slapd, "dana", "too short"), (ds389, "erik", "refuses")):
        dana = directory.attach(site, LDAP_PASSWORD_CHANGE=True).add_entry(name)
        browser = site.visitor().log_in(dana)
        browser.get("/profile/password")
        assert reason in change(browser).soup.select_one("#password-problem").text
        assert "Choose a new password" in change(browser, new="").text
        assert directory.server.accepts(dana.dn, PASSWORD)


def test_active_directory_lets_an_expired_one_be_changed(site, domain):
    dana, visitor = domain.attach(site, LDAP_PASSWORD_CHANGE=True).add_entry("dana"), site.visitor()
    domain.give_policy(dana)
    site.clock.move_to(domain.server.now() + 40 * 86400)
    assert "Your password expires at" in site.visitor().give_password(dana).text
    domain.server.backdate_password(dana.dn)
    assert visitor.give_password(dana).path == PAGE
    assert "Your password is changed" in change(visitor).text
    assert domain.server.accepts(dana.dn, NEW)


def test_the_service_accounts_rights_do_not_lift_the_rules(site, slapd):
    name, password = slapd.server.admin
    slapd.attach(site, LDAP_PASSWORD_CHANGE=True, LDAP_BIND_DN=name, LDAP_BIND_PASSWORD=password)
    age(slapd, dana := slapd.add_entry("dana"), pwdCheckQuality=1, pwdMinLength=12)
    (visitor := site.visitor()).give_password(dana)
    assert change(visitor, new="a").path == PAGE
    assert not slapd.server.accepts(dana.dn, "a")


def test_where_an_expired_one_cannot_be_changed_the_page_says_where_to_go(site, ds389):
    dana = ds389.attach(site, LDAP_PASSWORD_CHANGE=True, LDAP_PASSWORD_URL=URL).add_entry("dana")
    ds389.server.set_policy(passwordExp="on")
    ds389.server.change(dana.dn, passwordExpirationTime="20200101000000Z")
    (visitor := site.visitor()).give_password(dana)
    page = change(visitor)
    assert "Ask your help desk" in page.text
    assert page.soup.select(f'a[href="{URL}"]')
    assert not visitor.logged_in


def test_grace_logins_are_told_and_the_change_takes_just_one(site, slapd):
    slapd.attach(site, LDAP_PASSWORD_CHANGE=True)
    age(slapd, dana := slapd.add_entry("dana"), pwdGraceAuthNLimit=3)
    slapd.server.change(slapd.server.policy, pwdCheckQuality=1, pwdMinLength=8)
    browser = site.visitor()
    assert "will accept it 2 more times" in browser.give_password(dana).text
    assert "Unlock" not in browser.get("/profile/password").text
    assert "will accept it 1 more time" in change(browser, new="short").text
    assert "expired" not in change(browser).text
    assert site.visitor().log_in(replace(dana, password=NEW)).logged_in


def test_a_near_end_is_told_on_the_way_to_an_app(site, ds389):
    dana, visitor = (
        ds389.attach(site, LDAP_PASSWORD_URL=URL).add_user("dana", enrolled=True),
        site.visitor(),
    )
    ds389.server.change(ds389.server.reader, passwordExpirationTime="20380119031407Z")
    ds389.server.set_policy(passwordExp="on", passwordMaxAge=2 * 10**8, passwordWarning=10**8)
    ds389.server.change(dana.dn, passwordExpirationTime="20200101000000Z")
    refused = visitor.give_password(dana)
    assert "Your password has expired" in refused.text
    assert refused.soup.select(f'a[href="{URL}"]')

    soon = datetime.fromtimestamp(ds389.server.now() + 3600, UTC).strftime("%Y%m%d%H%M%SZ")
    ds389.server.change(dana.dn, passwordExpirationTime=soon)
    visitor.post("/login", username="dana", password=PASSWORD, next="/profile/sessions")
    warning = visitor.submit(code=dana.next_code())
    assert "Your password expires at" in warning.text
    assert warning.soup.select(f'a[href="{URL}"]')
    assert visitor.submit("Continue").path == "/profile/sessions"


def test_the_page_for_a_forgotten_password_says_the_same_for_every_name(site, slapd, user):
    slapd.attach(site, LDAP_PASSWORD_URL=URL).add_user("dana")
    pages = [site.visitor().post("/forgot-password", username=n) for n in ("dana", "alice", "no")]
    assert len({page.text for page in pages}) == 1
    assert pages[0].soup.select(f'a[href="{URL}"]')


def test_it_needs_tls_and_the_setting(site, slapd):
    plain = {"LDAP_URL": slapd.server._admin_url(), "LDAP_PASSWORD_CHANGE": True}
    assert "needs TLS" in site.command("directory", "check", **plain).stderr
    dana = slapd.add_entry("dana")
    browser = site.visitor().log_in(dana).unlock(dana)
    browser.post("/profile/password", current_password=PASSWORD, password=NEW)
    assert slapd.server.accepts(dana.dn, PASSWORD)


def test_rest_cannot_finish_a_login_that_needs_a_new_password(site, slapd):
    dana = slapd.attach(site, LDAP_PASSWORD_CHANGE=True).add_user("dana", enrolled=True)
    slapd.demand_new_password(dana)
    with site.context():
        given = login.Credentials("dana", PASSWORD, can_change_password=True)
        token = login.begin(given, Client("127.0.0.1")).token
    body = {"conversationId": token, "totpCode": dana.next_code()}
    answer = site.visitor().call("POST", "/tsv/1.0/authenticate/totp-code", body)
    assert (answer.status, "must be changed" in answer.json["message"]) == (400, True)
    assert site.rows(Session) == []


def test_an_anonymous_search_does_not_go_on_with_an_expired_users_rights(site, slapd):
    age(slapd, dana := slapd.add_entry("dana"))
    slapd.attach(site, LDAP_BIND_DN="", LDAP_BIND_PASSWORD="")
    with site.context(), closing(replicas.connect(slapd.server.url)) as connection:
        connection.bind(dana.dn, PASSWORD)
        replicas.bind_service(connection)
        assert connection.read(dana.dn, ["uid"]) is None


def test_a_passkey_that_came_before_the_new_password_still_counts(site, directory):
    dana, device, visitor = directory.add_user("dana"), Authenticator(site), site.visitor()
    device.set_up(site, dana)
    directory.demand_new_password(dana)
    visitor.give_password(dana)
    device.use(visitor, "/login/code/passkey")
    change(visitor)
    assert [session.by_passkey for session in site.rows(Session)] == [True]
