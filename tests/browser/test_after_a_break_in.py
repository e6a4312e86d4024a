import pytest

from tests.support.relying_party import RelyingParty
from tests.support.site import PASSWORD


@pytest.mark.parametrize(
    "look", [{}, {"language": "ja", "dark": True, "width": 320}], ids=["wide", "narrow"]
)
def test_a_lockdown_and_the_pages_that_were_left_open(site, serve, open_tab, sysadmin, look):
    ada, wiki = site.add_user("ada", "admin", enrolled=True), RelyingParty(site)
    held = site.visitor().log_in(ada).unlock(ada)
    held.post("/admin/users/new", username="mole", role="admin", password=PASSWORD)
    tab = open_tab(serve(site).base_url, **look)
    tab.go(f"/admin/users/{ada.id}/lockdown")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    tab.inspect("lockdown")
    tab.press("Lock down")
    assert tab.shows("The second step may be the intruder's")
    tab.inspect("locked-down")
    link = tab.page.inner_text("#invitation-link")

    tab.go(f"/admin/clients/{wiki.number}")
    site.command("client", "edit", "wiki", "--scope", "email")
    tab.type_in(name="Wiki")
    tab.inspect("outdated")
    tab.press("Open the page as it is now")
    assert tab.page.input_value("[name=scopes]") == "openid email"

    older, tab.page = tab.page, tab.context.new_page()
    tab.go(link)
    tab.type_in(password=PASSWORD)
    tab.inspect("stolen-password")
    tab.go("/logout")
    tab.press("Log out")
    tab.type_in(username="mole", password=PASSWORD)
    tab.page = older
    tab.type_in(name="Wiki")
    assert tab.shows("That page was for another account")
    tab.inspect("other-account")
