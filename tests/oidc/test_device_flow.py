"""A tool with no browser logs in by a code that its user approves."""

import pytest

from app.sso import devices
from app.store.models import DeviceRequest
from tests.support.authenticator import Authenticator
from tests.support.relying_party import RelyingParty


@pytest.fixture
def tool(site):
    tool = RelyingParty(site, "tool", public=True, device_flow=True)
    site.command("client", "edit", "tool", "--redirect-uri", "")
    return tool


def begin(tool):
    return tool.call("/oidc/device", scope="openid offline_access").json


def poll(tool, begun):
    grant_type = "urn:ietf:params:oauth:grant-type:device_code"
    return tool.call("/oidc/token", grant_type=grant_type, device_code=begun["device_code"]).json


def decide(browser, begun, decision="approve"):
    return browser.post("/device", user_code=begun["user_code"], decision=decision)


@pytest.mark.both_databases
def test_a_code_is_shown_approved_and_works_once(site, tool, browser):
    begun = begin(tool)
    assert [poll(tool, begun)["error"] for _ in range(2)] == ["authorization_pending", "slow_down"]
    browser.get(begun["verification_uri"])
    page = browser.submit("Continue", user_code=f" {begun['user_code'].lower().replace('-', 'ー')}")
    assert ("App tool" in page.text, "Asked from 127.0.0.1" in page.text) == (True, True)
    browser.submit("Approve", decision="approve")
    assert "has been used" in decide(browser, begun).text
    site.clock.advance(300)
    other = RelyingParty(site, "other", device_flow=True)
    assert poll(other, begun)["error"] == "invalid_grant"
    tokens = poll(tool, begun)
    assert tool.claims(tokens["id_token"])["amr"] == ["pwd", "otp", "mfa"]
    assert poll(tool, begun)["error"] == "invalid_grant"
    assert "tool" in browser.get("/profile").text
    browser.post("/logout")
    assert tool.refresh(tokens["refresh_token"]).status == 200


def test_denied_ended_and_not_allowed(site, tool, wiki, browser):
    denied, left, late = (begin(tool) for _ in range(3))
    decide(browser, denied, "deny"), decide(browser, left)
    browser.post("/logout")
    assert [poll(tool, one)["error"] for one in (denied, left)] == ["access_denied"] * 2
    site.clock.advance(600)
    assert poll(tool, late)["error"] == "expired_token"
    assert begin(wiki)["error"] == "unauthorized_client"


def test_the_apps_demands_apply(site, tool, browser, enrolled_user):
    site.command("client", "edit", "tool", "--fresh-minutes", "1")
    site.clock.advance(61)
    begun = begin(tool)
    assert decide(browser, begun).path == "/profile/two-step/confirm"
    assert "Let this device in?" in browser.submit(code=enrolled_user.next_code()).text
    site.command("client", "edit", "tool", "--group", "others")
    assert decide(browser, begun).status == 403
    assert poll(tool, begun)["error"] == "authorization_pending"


def test_no_app_or_user_that_needs_a_passkey_can_use_it(site, tool, admin_browser):
    own = Authenticator(site).set_up(site, site.add_user("fay", groups=["finance"]))
    decide(own, first := begin(tool))
    tokens = poll(tool, first)
    assert "pop" not in tool.claims(tokens["id_token"])["amr"]
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", passkey_groups="finance")
    assert "Where a passkey is required" in decide(own, begin(tool)).text
    assert tool.refresh(tokens["refresh_token"]).json["error"] == "invalid_grant"
    site.command("client", "edit", "tool", "--require-passkey")
    assert begin(tool)["error"] == "unauthorized_client"


def test_guesses_and_rows_are_bounded(site, tool, browser, monkeypatch):
    monkeypatch.setattr(devices, "MOST_PER_ADDRESS", 3)
    begun = [begin(tool) for _ in range(6) if not site.clock.advance(1)][-1]
    assert len(site.rows(DeviceRequest)) == 3
    for _ in range(5):
        browser.get("/device?user_code=AAAA-AAAA")
    assert decide(browser, begun).status == 429
    monkeypatch.setattr(devices, "MOST_PER_CLIENT", 2)
    assert begin(tool)["error"] == "temporarily_unavailable"
    site.clock.advance(601)
    assert "user_code" in begin(tool)
