"""From the invitation into an app on a phone alone, a lost phone, and the admin's list."""

import json
import re

import pyotp
import pytest
from playwright.sync_api import expect

from tests.support import proxies
from tests.support.authenticator import Authenticator
from tests.support.programs import free_port
from tests.support.site import PASSWORD


@pytest.mark.parametrize("language", ["ja", "en"])
def test_five_screens_from_the_mail_to_the_app(
    site, serve, open_tab, echo_app, admin_browser, clock, tmp_path, request, language
):
    port = free_port()
    settings = {
        "BASE_URL": f"http://login.nidan.test:{port}",
        "COOKIE_DOMAIN": "nidan.test",
        "TRUSTED_PROXIES": "127.0.0.1",
        "ENFORCEMENT": "everyone",
        "LANGUAGE": language,
        "HELP_CONTACT": "it@example.org",
    }
    site.command("app", "add", "wiki.nidan.test", "--name", "Wiki")
    site.start(**settings)
    admin_browser.post("/admin/users/new", username="hanako", email="hanako@example.org")
    [mail] = [letter for letter in site.mail() if letter["To"] == "hanako@example.org"]
    server = serve(site, **settings)
    nginx = proxies.nginx(tmp_path / "nginx", port, False, "", server.port, echo_app.port)
    request.addfinalizer(nginx.kill)
    tab, screens = open_tab(server.base_url, language=language, width=390), []
    tab.page.set_viewport_size({"width": 390, "height": 844})
    tab.page.on("load", lambda page: screens.append(page.url))

    tab.go(re.search(r"http\S+token=\S+", mail.get_content())[0])
    tab.inspect("first-day-1")
    tab.type_in(password=PASSWORD)
    tab.inspect("first-day-2")
    link = tab.control("Open in the app on this device")
    assert link.bounding_box()["y"] < min(844, tab.page.locator(".qr").bounding_box()["y"])
    tab.type_in(code=pyotp.parse_uri(link.get_attribute("href")).at(clock.now))
    tab.inspect("first-day-3")
    tab.save_key()
    tab.inspect("first-day-4")
    tab.press("Wiki")
    assert ["Remote-User", "hanako"] in json.loads(tab.text)["headers"]
    assert len(screens) == 5


@pytest.mark.parametrize("language", ["ja", "en"])
def test_a_small_laptop_shows_five_users(site, serve, open_tab, sysadmin, language):
    for number in range(12):
        site.add_user(f"a{number}", name="山田 花子", groups=["sales"])
    tab = open_tab(serve(site).base_url, language=language, width=1280)
    tab.page.set_viewport_size({"width": 1280, "height": 720})
    tab.go("/profile/two-step/unlock?next=/admin/users")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    expect(tab.page.locator("tbody tr").nth(4)).to_be_in_viewport(ratio=1)
    expect(tab.page.locator("#bulk")).to_be_hidden()
    tab.page.check("[name=user] >> nth=0")
    expect(tab.page.locator("#bulk")).to_be_in_viewport(ratio=1)
    tab.inspect("users-ticked")


@pytest.mark.parametrize("look", [{}, {"language": "ja", "dark": True, "width": 320}])
def test_the_pages_for_a_lost_phone(site, serve, open_tab, enrolled_user, look):
    phone = site.visitor().log_in(enrolled_user)
    Authenticator(site).add(phone.unlock(enrolled_user), "Pixel")
    tab = open_tab(serve(site, HELP_CONTACT="it@example.org").base_url, **look)
    tab.go("/login")
    tab.type_in(username="erin", password=PASSWORD)
    tab.press("Can't use your mobile device?")
    tab.inspect("recovery-with-help")
    tab.type_in(recovery_key=enrolled_user.key)
    tab.inspect("is-it-lost")
    tab.save_key("My phone is lost")
    tab.inspect("lost-phone")
    tab.press("End all other sessions")
    assert (tab.path, phone.logged_in) == ("/profile/two-step/lost-phone", False)
