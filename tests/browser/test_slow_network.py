"""Second taps and time limits, as a real browser meets them."""

import os

import pytest
from playwright.sync_api import expect

from app.store.models import AccessToken
from tests.support.site import PASSWORD

# LATENCY_MS=2000 tries a very slow network.
LATENCY = int(os.environ.get("LATENCY_MS", "300"))
LOOKS = [{}, {"language": "ja", "dark": True, "width": 320}]


@pytest.fixture(params=LOOKS, ids=["English", "Japanese, dark, 320 px"])
def tab(request, site, serve, open_tab):
    tab = open_tab(serve(site, workers=2).base_url, **request.param)
    tab.page.clock.install()
    return tab


def tap_twice(tab, **fields):
    """The second tap comes when the server has the first, and the browser has no answer yet."""
    tab.fill(**fields)
    network = tab.context.new_cdp_session(tab.page)
    speed = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", {"latency": LATENCY, **speed})
    posts = []
    tab.page.on("request", lambda sent: sent.method == "POST" and posts.append(sent))
    with tab.page.expect_event("load"):
        tab.page.evaluate(
            """wait => {
              const button = document.querySelector("main [type=submit]");
              button.click();
              setTimeout(() => button.click(), wait);
            }""",
            LATENCY * 0.6,
        )
    network.send("Network.emulateNetworkConditions", {"latency": 0, **speed})
    assert len(posts) == 2


def later(tab, clock, seconds):
    clock.advance(seconds)
    tab.page.clock.fast_forward(seconds * 1000)


def test_second_taps_and_an_unlock_that_runs_out(site, tab, sysadmin, clock):
    tab.go("/profile/tokens/new")
    tap_twice(tab, username="sam", password=PASSWORD)
    tap_twice(tab, code=sysadmin.next_code())
    tap_twice(tab, code=sysadmin.next_code())

    tab.fill(name="nightly")
    later(tab, clock, 601)
    expect(tab.page.locator(".lock.open")).to_have_count(0)
    tab.inspect("unlock-ran-out")
    tab.press("Unlock settings")
    tab.type_in(code=sysadmin.code())
    tab.inspect("form-came-back")
    tap_twice(tab)
    assert tab.page.inner_text("#access-token").startswith("nidan_pat_")
    assert [token.name for token in site.rows(AccessToken)] == ["nightly"]

    tab.press("Done")
    tab.press("Revoke all")
    tab.inspect("question")
    tap_twice(tab)
    assert tab.shows("All your tokens are revoked.")

    tab.go("/admin/users/new")
    tap_twice(tab, username="new", email="typo@example.org")
    tab.inspect("link-without-mail")
    tab.press("Done")
    tab.type_in(email="new@example.org")
    tab.inspect("link-ended")
    tab.go("/admin/settings")
    tab.type_in(retention_days="x")
    expect(tab.page.locator("#retention_days")).to_be_focused()
    expect(tab.page.locator("p.problem")).to_be_in_viewport(ratio=1)
    for path in ("/admin/audit", "/profile/activity"):
        tab.go(path)
        tab.inspect(f"detailed-{path.rpartition('/')[2]}")


def test_a_new_key_outlasts_its_time_limit_on_screen(tab, enrolled_user, clock):
    tab.go("/login")
    tab.type_in(username="erin", password=PASSWORD)
    tab.press("Can't use your mobile device?")
    tap_twice(tab, recovery_key=enrolled_user.key)
    key = tab.page.inner_text("#recovery-key")
    tab.inspect("key-with-limit")
    later(tab, clock, 660)
    expect(tab.page.locator(".notice.warning")).to_be_visible()
    expect(tab.control("English")).to_be_hidden()
    tab.inspect("key-past-limit")
    with tab.page.expect_download() as download:
        tab.control("Download").click()
    assert key in download.value.path().read_text()
    tab.press("Log out")
    tab.inspect("key-hidden")
    tap_twice(tab, password=PASSWORD, recovery_key=enrolled_user.key)
    assert tab.page.inner_text("#recovery-key") == key


def test_the_reason_for_a_wait_stays(site, serve, open_tab):
    tab = open_tab(
        serve(site, LDAP_URL="ldap://127.0.0.1:1", LDAP_BASE_DN="dc=example,dc=org").base_url
    )
    tab.page.clock.install()
    tab.go("/login")
    tab.type_in(username="ann", password=PASSWORD)
    tab.page.clock.run_for(3000)
    assert ("cannot be reached" in tab.text, tab.shows("You can try again now.")) == (True, True)
