"""Apps that need a passkey or a recent step, and the thief who has the password and codes."""

import pytest

from app.primitives import clock
from app.primitives.clock import DAY
from app.store.models import Passkey
from tests.support import gate
from tests.support.authenticator import Authenticator
from tests.support.doors import tsv
from tests.support.gate import WIKI
from tests.support.relying_party import Inbox, RelyingParty, both_steps
from tests.support.routes import page_routes

STEP = "/profile/two-step/confirm"


@pytest.fixture
def site_settings():
    return gate.SETTINGS | {"SESSION_HOURS": 100}


@pytest.fixture
def device(site):
    return Authenticator(site)


def wiki(site, *flags):
    assert site.command("app", "edit", "wiki.example.org", *flags).exit_code == 0


def opens(visitor):
    return gate.check(visitor).status == 200


def with_counting(site, device, person):
    """Give an enrolled person a passkey that counts, by a pass."""
    (visitor := site.visitor()).give_password(person)
    visitor.post("/login/recovery", recovery_key=site.pass_for(person))
    device.add(visitor)
    return person


def alone(site, device):
    device.log_in(visitor := site.visitor())
    assert visitor.logged_in
    return visitor


def token_of(visitor):
    visitor.get("/profile/tokens/new")
    return {"Authorization": f"Bearer {visitor.submit(name='script').value_of('#access-token')}"}


@pytest.mark.both_databases
def test_just_the_missing_step_is_asked_for_and_a_copied_cookie_stays_out(
    site, device, enrolled_user
):
    wiki(site, "--require-passkey")
    site.command("app", "add", "chat.example.org")
    visitor = site.visitor().log_in(with_counting(site, device, enrolled_user))
    copy, refused = visitor.twin(), gate.check(visitor)
    assert (refused.status, refused.headers["Location"]) == (401, gate.LOGIN)
    assert gate.check(visitor, "https://chat.example.org/").status == 200
    for _ in range(5):
        page = visitor.get(gate.LOGIN)
    assert (page.path, page.soup.select("[name=code]")) == (STEP, [])
    device.unlock(visitor)
    assert not opens(visitor)
    assert device.step_up(visitor, WIKI).headers["Location"] == WIKI
    assert (opens(visitor), opens(copy), copy.logged_in) == (True, False, False)


def test_a_token_opens_it_only_if_such_a_session_made_it(site, device, enrolled_user, visitor):
    wiki(site, "--require-passkey")
    weak = site.visitor().log_in(with_counting(site, device, enrolled_user))
    device.unlock(weak)
    device.unlock(strong := alone(site, device))
    tokens = token_of(weak), token_of(strong)
    assert [gate.check(visitor, **token).status for token in tokens] == [403, 200]
    site.command("app", "edit", "wiki.example.org", "--no-require-passkey", "--fresh-minutes", "5")
    assert [gate.check(visitor, **token).status for token in tokens] == [403, 403]
    site.command("app", "edit", "wiki.example.org", "--no-fresh-minutes")
    assert [gate.check(visitor, **token).status for token in tokens] == [200, 200]


@pytest.mark.both_databases
def test_a_step_is_fresh_for_so_many_minutes(site, enrolled_user, admin_browser):
    wiki(site, "--fresh-minutes", "５", "--allow-password-only")
    admin_browser.allow_trust(7)
    (visitor := site.visitor()).give_password(enrolled_user)
    visitor.submit(code=enrolled_user.next_code(), trust="1")
    site.clock.advance(299)
    assert opens(visitor)
    site.clock.advance(2)
    assert not opens(visitor.unlock(enrolled_user))
    visitor.post("/logout")
    assert not opens(visitor.log_in(enrolled_user))
    visitor.get(gate.LOGIN)
    assert "incorrect" in visitor.submit("Continue", code=enrolled_user.wrong_code()).text
    visitor.post(STEP, follow=False, code=enrolled_user.next_code(), next=WIKI)
    assert (opens(visitor), visitor.unlocked) == (True, False)
    assert not opens(site.visitor().log_in(site.add_user("plain")))


def test_a_first_set_up_counts_at_once_and_so_does_its_heir(site, device, user):
    wiki(site, "--require-passkey")
    assert opens(device.set_up(site, user))
    device.unlock(visitor := alone(site, device))
    (second := Authenticator(site)).add(visitor)
    assert opens(alone(site, second))


def test_a_first_passkey_waits_a_day_in_plain_sight(site, device, enrolled_user):
    wiki(site, "--require-passkey")
    visitor = site.visitor().log_in(enrolled_user)
    assert "counts after 24 hours" in visitor.get(gate.LOGIN).text
    site.mail()
    device.add(visitor.unlock(enrolled_user))
    assert "opens apps that need a passkey from" in site.mail()[0].get_content()
    assert "is waiting" in visitor.get("/profile").text
    assert "counts here from" in visitor.get(gate.LOGIN).text
    site.clock.advance(DAY - 1)
    assert not opens(early := alone(site, device))
    site.clock.advance(1)
    assert (opens(early), opens(alone(site, device))) == (False, True)


def test_history_outlasts_disable_but_not_unenroll(
    site, device, enrolled_user, admin_browser, sysadmin
):
    wiki(site, "--require-passkey")
    visitor = site.visitor().log_in(with_counting(site, device, enrolled_user))
    visitor.unlock(enrolled_user).post("/profile/two-step/disable")
    (second := Authenticator(site)).add(visitor)
    visitor.save_key(enrolled_user)
    site.clock.advance(2 * DAY)
    assert "Ask the help desk for a pass" in alone(site, second).get(gate.LOGIN).text
    admin_browser.post(f"/admin/users/{enrolled_user.id}/unenroll", code=sysadmin.next_code())
    enrolled_user.secret = None
    assert opens(Authenticator(site).set_up(site, enrolled_user))


@pytest.mark.parametrize("has_one", [False, True])
def test_the_thief_opens_nothing_within_the_day(site, device, enrolled_user, has_one):
    wiki(site, "--require-passkey")
    app, victim = RelyingParty(site, require_passkey=True), enrolled_user
    if has_one:
        with_counting(site, device, victim)
    thief, keys, tokens = site.visitor().log_in(victim).unlock(victim), [], []

    def try_everything(visitor):
        for key in keys:
            key.unlock(visitor)
            key.step_up(visitor, WIKI)
        assert not opens(visitor)
        assert not app.code(visitor)
        assert all(gate.check(visitor, **token).status != 200 for token in tokens)

    def mint():
        (key := Authenticator(site)).add(thief)
        keys.append(key)
        try_everything(thief)
        tokens.append(token_of(thief))

    mint()
    mint()  # Under an unlock by the first.
    for method, path, _ in page_routes(site, 99):
        if not path.endswith(("logout", "/lock", "/disable", "remove-app", "enroll")):
            fields = {"code": victim.next_code(), "password": victim.password, "next": WIKI}
            thief.post(path, follow=False, **fields) if method == "POST" else thief.get(
                path, follow=False
            )
            assert not opens(thief), path
    thief = site.visitor().log_in(victim).unlock(victim)
    victim.key = tsv(thief, "/totp/recovery-code/rotate").json["recoveryCode"]
    (thief := site.visitor()).give_password(victim)
    thief.post("/login/recovery", recovery_key=victim.key)
    mint()
    thief.post("/profile/two-step/disable")
    keys.clear()
    mint()  # As a set-up.
    thief.post("/profile/two-step/disable")
    keys.clear()
    thief.get("/profile/two-step/enroll")
    thief.confirm_setup(victim)
    mint()
    site.clock.advance(30 * DAY if has_one else DAY - 7200)
    try_everything(alone(site, keys[0]))
    assert len(site.rows(Passkey)) == 1


def test_openid_connect_asks_for_the_step_and_no_token_outlasts_it(site, device, enrolled_user):
    app = RelyingParty(site, require_passkey=True, fresh_minutes="10")
    visitor = site.visitor().log_in(with_counting(site, device, enrolled_user))
    assert app.ask(visitor, prompt="none")["error"] == "interaction_required"
    assert app.send(visitor).path == STEP
    device.step_up(visitor, visitor.page.soup.select_one("[name=next]")["value"])
    tokens = app.log_in(visitor, scope="openid offline_access")
    assert tokens["expires_in"] <= 600
    assert app.claims(tokens["id_token"])["amr"] == ["pwd", "otp", "pop", "mfa"]
    site.clock.advance(599)
    renewed = app.refresh(tokens["refresh_token"]).json
    site.clock.advance(2)
    assert app.refresh(renewed["refresh_token"]).json["error"] == "invalid_grant"


def test_the_admin_is_told_how_many_have_none(site, device, enrolled_user, admin_browser):
    with_counting(site, device, enrolled_user)
    admin_browser.get("/admin/apps/new")
    page = admin_browser.submit("Save", host="pay.example.org", require_passkey="1")
    assert "no passkey that counts: 1 of 2" in page.text
    assert "pay" not in site.command("app", "list").stdout
    admin_browser.submit("Save")
    admin_browser.post("/admin/apps/3", name="From an older script")
    assert "passkey" in site.command("app", "list").stdout


def require(admin, **fields):
    admin.get("/admin/settings")
    return admin.submit("Save settings", **fields)


@pytest.mark.both_databases
def test_a_group_needs_passkeys_from_a_date(site, device, admin_browser, enrolled_user):
    wiki(site, "--allow-password-only")
    member = site.add_user("fay", groups=["finance"], enrolled=True)
    site.mail()
    assert (
        "0 of 1"
        in require(admin_browser, passkey_groups="Finance", passkey_starts=day_after(site, 2)).text
    )
    assert [letter["To"] for letter in site.mail() + site.mail()] == ["fay@example.org"]
    visitor = site.visitor().log_in(member)
    assert opens(visitor)
    assert "requires a passkey for every app from" in visitor.get("/profile").text
    site.clock.advance(2 * DAY)
    site.command("group", "rename", "finance", "money")
    assert (opens(visitor), visitor.logged_in) == (False, True)
    assert opens(site.visitor().log_in(enrolled_user))
    with_counting(site, device, member)
    assert opens(alone(site, device))


def day_after(site, days):
    return str(clock.as_datetime(site.clock.now + days * DAY).date())


def test_the_admin_pages_need_one_too(site, device, sysadmin):
    admin = site.visitor().log_in(sysadmin).unlock(sysadmin)
    assert "would shut you out" in require(admin, passkey_admins="1").text
    token = token_of(admin)
    with_counting(site, device, sysadmin)
    assert require(admin, passkey_admins="1").path == STEP
    rest = site.visitor().call("GET", "/basicauth/1.0/config", headers=token)
    assert (rest.status, "passkey" in rest.json["message"]) == (403, True)
    assert admin.post("/admin/users/new", username="mole", password="x" * 20).path == STEP
    device.step_up(admin, "/admin")
    assert "are saved" in require(admin, passkey_starts=day_after(site, 9)).text
    by_code = site.visitor().log_in(sysadmin)
    assert by_code.get("/admin/users").path == STEP  # The later date has set no one free.
    site.command("site", "lift-passkey-rule")
    assert by_code.get("/admin/users").path == "/admin/users"


def test_a_token_falls_with_the_passkey(site, device, enrolled_user, visitor):
    wiki(site, "--require-passkey")
    with_counting(site, device, enrolled_user)
    device.unlock(finder := alone(site, device))
    token = token_of(finder)
    site.visitor().log_in(enrolled_user).unlock(enrolled_user).post("/profile/passkeys/1/remove")
    assert gate.check(visitor, **token).status == 403


def test_a_pass_replaces_a_lost_passkey_even_by_way_of_disable(site, device, user, visitor):
    wiki(site, "--require-passkey")
    device.set_up(site, user)
    visitor.give_password(user)
    visitor.post("/login/recovery", recovery_key=site.pass_for(user))
    assert visitor.submit("My phone is lost", lost="1").path == "/profile/passkeys"
    assert "Add a passkey" in visitor.get(gate.LOGIN).text
    visitor.post("/profile/two-step/disable")
    later = site.visitor().log_in(user).unlock(user)
    assert "ask the help desk for a pass" in later.get("/profile/two-step/enroll").text
    Authenticator(site).add(visitor)
    assert opens(visitor)


def test_another_apps_new_login_by_code_logs_no_one_out(site, device, enrolled_user):
    with Inbox() as inbox:
        pay, chat = RelyingParty(site, "pay", inbox=inbox, require_passkey=True), RelyingParty(site)
        with_counting(site, device, enrolled_user)
        pay.log_in(visitor := alone(site, device))
        chat.send(visitor, prompt="login")
        both_steps(visitor, enrolled_user)
        site.do_chores()
        assert (inbox.taken, pay.code(visitor)) == ([], None)


def test_deleting_a_group_records_the_end_of_its_rule(site, admin_browser):
    site.add_user("fay", groups=["finance"])
    require(admin_browser, passkey_groups="finance")
    site.command("group", "delete", "finance", "--yes")
    assert site.events("settings_changed")[-1].detail == "passkeys=off groups= starts="
    said = site.command("app", "edit", "wiki.example.org", "--require-passkey").stderr
    assert "Also require passkeys of admins" in said
