"""Passkeys alone, and apps that need one, with Chromium's virtual authenticator."""

import pytest
from playwright.sync_api import expect

from app.primitives.clock import DAY
from app.store.models import Passkey
from tests.browser.test_passkeys import plug_in_authenticator
from tests.support import npm_app, proxies
from tests.support.authenticator import Authenticator
from tests.support.programs import free_port, wait_until
from tests.support.relying_party import RelyingParty, use_real_time


@pytest.fixture
def behind_nginx(site, serve, echo_app, tmp_path):
    """Returns the login's address and the app's. Below `localhost`, passkeys need no HTTPS."""
    port = free_port()
    base = f"http://login.nidan.localhost:{port}"
    settings = {"COOKIE_DOMAIN": "nidan.localhost", "TRUSTED_PROXIES": "127.0.0.1"}
    server = serve(site, BASE_URL=base, SESSION_HOURS=100, **settings)
    proxy = proxies.nginx(
        *(tmp_path / "nginx", port, False, "", server.port, echo_app.port),
        edit=lambda text: text.replace("nidan.test", "nidan.localhost"),
    )
    site.command("app", "add", "wiki.nidan.localhost", "--name", "Payroll", "--require-passkey")
    yield base, f"http://wiki.nidan.localhost:{port}/slip?month=5"
    proxy.kill()


def test_a_newcomer_sets_up_a_passkey_on_the_way_to_the_app(site, behind_nginx, open_tab, user):
    base, wanted = behind_nginx
    tab = open_tab(base, language="ja", dark=True, width=320)
    plug_in_authenticator(tab)
    tab.go(wanted)
    tab.log_in(user)
    tab.inspect("set-up-with-passkey")
    tab.press("Use a passkey instead")
    tab.save_key()
    assert tab.page.url == wanted
    site.command("app", "edit", "wiki.nidan.localhost", "--fresh-minutes", "15")
    site.clock.advance(901)
    tab.go(wanted)
    tab.inspect("step-fresh")
    tab.press("Use a passkey")
    assert tab.page.url == wanted
    tab.go("/profile/two-step/manage")
    tab.inspect("unlock-passkey-only")
    tab.press("Use a passkey")
    tab.inspect("manage-passkey-only")
    tab.press("Log out")
    tab.type_in(username=user.username, password=user.password)
    tab.inspect("login-passkey-only")
    tab.press("Use a passkey")
    assert tab.path == "/profile"


def test_a_user_of_codes_is_led_to_a_passkey_and_waits_a_day(
    site, behind_nginx, open_tab, enrolled_user
):
    base, wanted = behind_nginx
    tab = open_tab(base)
    plug_in_authenticator(tab)
    tab.go(wanted)
    tab.log_in(enrolled_user)
    tab.inspect("step-no-passkey")
    tab.press("Add a passkey")
    tab.type_in(code=enrolled_user.next_code())
    tab.inspect("add-with-outlook")
    tab.press("Add a passkey")
    assert "counts here from" in tab.text
    tab.inspect("step-waiting")
    tab.go("/profile")
    tab.inspect("profile-waiting")
    site.clock.advance(DAY)
    tab.go(wanted)
    tab.context.set_offline(True)
    tab.control("Use a passkey").click()
    expect(tab.page.locator(".passkey [role=alert]")).to_contain_text("could not be reached")
    tab.context.set_offline(False)
    tab.press("Use a passkey")
    assert tab.page.url == wanted


def test_openid_client_gets_a_login_only_after_the_passkey(
    site, serve, open_tab, user, clock, echo_app
):
    use_real_time(clock)
    back = f"http://localhost:{echo_app.port}"
    uris = {"redirect_uris": [f"{back}/cb"], "logout_redirect_uris": [f"{back}/bye"]}
    app = RelyingParty(site, require_passkey=True, fresh_minutes="60", **uris)
    app.after_logout, server = f"{back}/bye", serve(site, ENFORCEMENT="everyone")
    tab = open_tab(server.base_url)
    plug_in_authenticator(tab)
    tab.go("/login")
    tab.log_in(user)
    tab.press("Use a passkey instead")
    user.key = tab.save_key()
    tab.press("Log out")

    def browse(url):
        tab.go(url)
        if tab.path == "/login":
            tab.log_in(user)
            tab.press("Can't use your mobile device?")
            tab.type_in(recovery_key=user.key)
            tab.save_key()
            assert "needs a passkey" in tab.text
            tab.press("Use a passkey")
        return tab.page.url

    assert "pop" in npm_app.journey(app, server, "ClientSecretBasic", browse)["refreshed"]["amr"]


def test_autofill_renews_its_challenge_and_a_removed_passkey_is_forgotten(
    site, serve, open_tab, user, enrolled_user
):
    Authenticator(site).set_up(site, user)
    tab = open_tab(serve(site).base_url)
    browser, device = plug_in_authenticator(tab, autofill=True)

    def touch(enabled):
        browser.send("WebAuthn.setAutomaticPresenceSimulation", device | {"enabled": enabled})

    tab.go("/profile/two-step/unlock?next=/profile/passkeys")
    tab.log_in(enrolled_user)
    tab.type_in(code=enrolled_user.next_code())
    tab.press("Add a passkey")
    assert site.rows(Passkey)[1].discoverable
    touch(False)
    tab.page.clock.install()
    with tab.page.expect_response("**/login/passkey/options"):
        tab.press("Log out")
    site.clock.advance(600)
    touch(True)
    tab.page.clock.fast_forward("04:00")
    tab.page.wait_for_url("**/profile")
    tab.go("/profile/two-step/unlock?next=/profile/passkeys")
    tab.press("Use a passkey")
    tab.press("Remove")
    tab.press("Remove")
    wait_until(lambda: not browser.send("WebAuthn.getCredentials", device)["credentials"])


def test_the_admins_pages_for_it(site, serve, open_tab, sysadmin):
    site.add_user("fay", groups=["finance"])
    tab = open_tab(serve(site).base_url, width=320)
    tab.go("/admin/apps/new")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    tab.page.check("#require_passkey")
    tab.inspect("app-demands")
    tab.type_in(host="pay.localhost", fresh_minutes="30")
    tab.inspect("app-demands-question")
    tab.press("Save")
    assert tab.shows("Needs a passkey")
    tab.inspect("apps-with-demands")
    tab.go("/admin/settings")
    tab.type_in(passkey_groups="finance")
    assert "0 of 1" in tab.text
    tab.inspect("settings-passkeys")
