import re

import pytest
from playwright.sync_api import expect

from tests.support.site import PASSWORD, Person


@pytest.mark.parametrize(
    "look",
    [{}, {"language": "ja", "dark": True, "width": 320}, {"scripts": False}],
    ids=["English", "Japanese, dark, 320 px", "no JavaScript"],
)
def test_from_the_printed_link_to_disabling(new_site, serve, open_tab, clock, look):
    server = serve(new_site(), SITE_NAME="My Site")
    tab, person = open_tab(server.base_url, **look), Person(clock, 1, "test user")

    tab.go(re.search(r"http\S+/setup\S+", server.stdout)[0])
    tab.inspect("first-admin")
    tab.type_in(username="test user", password=PASSWORD)
    tab.inspect("login")
    tab.log_in(person)
    tab.inspect("profile")

    tab.press("Two-step verification")
    tab.inspect("two-step-off")
    tab.press("Unlock settings")
    tab.inspect("unlock-password")
    tab.type_in(password=PASSWORD)
    tab.press("Set up")
    tab.inspect("enroll")
    app = tab.scan()
    assert (app.issuer, app.name) == ("My Site", "test user")
    assert app.secret == tab.page.inner_text("#totp-secret")
    person.secret = app.secret
    tab.type_in(code=person.code())
    tab.inspect("recovery-key")
    first_key = tab.save_key()
    tab.inspect("two-step-on")

    tab.press("Log out")
    tab.type_in(username="test user", password=PASSWORD)
    for _ in range(2):
        tab.type_in(code=person.wrong_code())
    tab.inspect("wrong-code")
    tab.type_in(code=person.code(1))
    tab.inspect("blocked")
    tab.type_in(code=person.next_code())
    assert tab.path == "/profile"

    tab.press("Log out")
    tab.type_in(username="test user", password=PASSWORD)
    tab.press("Can't use your mobile device?")
    tab.inspect("recovery")
    tab.type_in(recovery_key=first_key)
    second_key = tab.save_key("Change authenticator app")
    tab.inspect("change-app")
    person.secret = tab.scan().secret
    assert person.secret != app.secret
    tab.type_in(code=person.code())

    tab.press("Lock now")
    tab.press("Manage")
    tab.inspect("unlock-code")
    tab.type_in(code=person.next_code())
    tab.inspect("manage")
    tab.press("Create new recovery key")
    tab.inspect("regenerate-key")
    tab.press("Create new recovery key")
    assert len({first_key, second_key, tab.save_key()}) == 3

    for path in ("/profile/sessions", "/profile/activity", "/profile/password", "/missing"):
        tab.go(path)
        tab.inspect(path.rpartition("/")[2])

    tab.go("/profile/two-step")
    tab.press("Manage")
    tab.press("Disable")
    tab.inspect("disable")
    tab.press("Disable")
    assert tab.shows("Two-step verification is disabled.")
    assert [secret for secret in (PASSWORD, app.secret, first_key) if secret in server.stderr] == []


def test_the_key_can_be_copied_downloaded_and_printed(site, serve, open_tab, enrolled_user):
    tab = open_tab(serve(site).base_url)
    tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.go("/login")
    tab.type_in(username="erin", password=PASSWORD)
    tab.press("Can't use your mobile device?")
    tab.type_in(recovery_key=enrolled_user.key)
    key = tab.page.inner_text("#recovery-key")

    tab.control("Copy").click()
    expect(tab.control("Copied")).to_be_visible()
    assert tab.page.evaluate("navigator.clipboard.readText()") == key
    with tab.page.expect_download() as download:
        tab.control("Download").click()
    assert key in download.value.path().read_text()

    tab.page.evaluate("() => { window.print = () => { window.printed = true } }")
    tab.control("Print").click()
    assert tab.page.evaluate("window.printed")
    tab.page.emulate_media(media="print")
    assert key in tab.text
    assert "Continue" not in tab.text


def test_a_block_counts_down(site, serve, open_tab, user):
    tab = open_tab(serve(site).base_url)
    tab.page.clock.install()
    tab.go("/login")
    for _ in range(6):
        tab.type_in(username="alice", password="not the password")
    expect(tab.page.get_by_role("timer")).to_have_text(re.compile(r"0:[23]\d"))
    tab.page.clock.run_for(31_000)
    assert tab.shows("You can try again now.")
