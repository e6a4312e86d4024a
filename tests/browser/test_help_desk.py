"""A locked-out employee's call, from both sides."""

import pytest

from tests.support.authenticator import Authenticator


@pytest.mark.parametrize(
    "look", [{}, {"language": "ja", "dark": True, "width": 320}], ids=["English", "Japanese"]
)
def test_the_call(site, serve, open_tab, enrolled_user, clock, look):
    helper, erin = site.add_user("hal", "helpdesk", enrolled=True), enrolled_user
    Authenticator(site).add(site.visitor().log_in(erin).unlock(erin), "Pixel")
    server = serve(site)
    desk, caller = open_tab(server.base_url, **look), open_tab(server.base_url, **look)

    desk.go("/admin")
    desk.log_in(helper)
    desk.type_in(q="erin")
    desk.inspect("desk-list")
    desk.press("erin")
    desk.inspect("desk-user")
    desk.press("Issue a pass")
    desk.inspect("desk-form")
    desk.type_in(note="Called back", code=helper.next_code())
    desk.inspect("desk-pass")

    caller.go("/login")
    caller.type_in(username="erin", password=erin.password)
    caller.press("Can't use your mobile device?")
    caller.type_in(recovery_key=desk.page.inner_text("#pass").lower().replace("-", " "))
    caller.inspect("after-pass")
    caller.press("My phone is lost")
    erin.secret = caller.scan().secret
    caller.type_in(code=erin.code())
    caller.press("Create new recovery key")
    caller.save_key()
    caller.inspect("after-pass-steps")
    caller.press("Remove")
    caller.press("Remove")
    assert "Pixel" not in caller.text
    caller.press("Continue")
    caller.press("Log out")
    caller.log_in(erin)
    assert caller.path == "/profile"


def test_an_auditor_looks_around(site, serve, open_tab, enrolled_user):
    auditor, tab = site.add_user("aud", "auditor"), open_tab(serve(site).base_url)
    site.command("app", "add", "wiki.example.org")
    tab.go("/admin")
    tab.log_in(auditor)
    for path in ("users/1", "apps/1", "settings"):
        tab.go(f"/admin/{path}")
        tab.inspect(f"auditor-{path.partition('/')[0]}")
        assert tab.page.locator("main form :is(input:visible, button):enabled").count() == 0
