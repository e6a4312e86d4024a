from playwright.sync_api import expect

DEVICE = {
    "protocol": "ctap2",
    "transport": "internal",
    "hasResidentKey": True,
    "hasUserVerification": True,
    "isUserVerified": True,
}


def plug_in_authenticator(tab, autofill=False):
    if not autofill:  # A virtual device picks its passkey from the list at once, as no person does.
        tab.page.add_init_script("PublicKeyCredential.isConditionalMediationAvailable = null")
    browser = tab.context.new_cdp_session(tab.page)
    browser.send("WebAuthn.enable")
    return browser, browser.send("WebAuthn.addVirtualAuthenticator", {"options": DEVICE})


def test_a_passkeys_life_with_a_virtual_authenticator(site, serve, open_tab, enrolled_user):
    site.command("app", "add", "localhost")
    server = serve(site)
    tab = open_tab(server.base_url, language="ja", dark=True, width=320)
    browser, device = plug_in_authenticator(tab)

    def is_told(english):
        expect(tab.page.locator(".passkey [role=alert]")).to_have_text(tab.words(english))

    tab.go("/profile/passkeys")
    tab.log_in(enrolled_user)
    tab.press("Add a passkey")
    tab.type_in(code=enrolled_user.next_code())
    tab.fill(name="Laptop")
    tab.press("Add a passkey")
    tab.control("Add a passkey").click()
    is_told("This device already has a passkey for your account.")
    tab.inspect("passkeys")
    tab.press("Rename")
    tab.type_in(name="Work laptop")
    assert "Work laptop" in tab.text

    tab.press("Log out")
    tab.type_in(username="erin", password=enrolled_user.password)
    tab.inspect("code-with-passkey")
    tab.press("Use a passkey")
    assert tab.path == "/profile"

    tab.press("Log out")
    tab.go("/profile/passkeys")
    browser.send("WebAuthn.setUserVerified", device | {"isUserVerified": False})
    tab.control("Use a passkey").click()
    is_told("No passkey was used. You can try again.")
    tab.inspect("login-with-passkey")
    browser.send("WebAuthn.setUserVerified", device | {"isUserVerified": True})
    tab.page.check("#remember")
    tab.press("Use a passkey")
    assert tab.path == "/profile/passkeys"
    assert all(cookie["expires"] > 0 for cookie in tab.context.cookies())
    gate = tab.context.request.get(
        f"{server.base_url}/api/authz/auth-request", headers={"X-Original-URL": "http://localhost/"}
    )
    assert gate.headers["remote-user"] == "erin"

    tab.press("Unlock settings")
    tab.press("Use a passkey")
    tab.press("Remove")
    tab.press("Remove")
    assert "Work laptop" not in tab.text


def test_a_browser_is_trusted_after_a_passkey_only_if_that_was_ticked(
    site, serve, open_tab, enrolled_user, admin_browser
):
    admin_browser.allow_trust(7)
    tab = open_tab(serve(site).base_url)
    plug_in_authenticator(tab)
    tab.go("/profile/two-step/unlock?next=/profile/passkeys")
    tab.log_in(enrolled_user)
    tab.type_in(code=enrolled_user.next_code())
    tab.fill(name="Laptop")
    tab.press("Add a passkey")

    def path_after_password():
        tab.press("Log out")
        tab.type_in(username="erin", password=enrolled_user.password)
        return tab.path

    assert path_after_password() == "/login/code"
    tab.press("Use a passkey")
    assert path_after_password() == "/login/code"
    tab.page.check("#trust")
    tab.inspect("code-with-trust")
    tab.press("Use a passkey")
    assert path_after_password() == "/profile"


def test_the_page_says_why_a_browser_cannot_use_one(site, serve, open_tab, enrolled_user):
    server = serve(site)
    for url, scripts, reason in [
        (server.base_url, False, "Passkeys need JavaScript"),
        (f"http://127.0.0.1:{server.port}", True, f"Passkeys work only at {server.base_url}"),
    ]:
        tab = open_tab(url, scripts=scripts)
        tab.go("/profile/two-step/unlock?next=/profile/passkeys")
        tab.log_in(enrolled_user)
        tab.type_in(code=enrolled_user.next_code())
        assert reason in tab.text
        assert "Add a passkey" not in tab.text
