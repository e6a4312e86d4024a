import pytest
from playwright.sync_api import expect

from app.notices.audit import COMMAND_LINE, record
from app.notices.events import Event
from app.store.database import transaction

LOGO = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 120 40">'
    '<rect width="120" height="40" rx="8" style="fill:#c64"/></svg>'
)


@pytest.fixture
def busy_site(site, sysadmin, clock):
    """A logo, thirty imported users in two groups, an app, and a week of events."""
    (site.home / "logo.svg").write_text(LOGO)
    rows = [f"user{n:02},user{n}@example.org,Finance;Tokyo" for n in range(30)]
    (file := site.home.parent / "users.csv").write_text("\n".join(["username,email,groups", *rows]))
    site.command("user", "import", file)
    site.command("app", "add", "wiki.example.org", "--group", "Finance", "--group", "Tokyo")
    for day in range(7):
        clock.advance(86400)
        with site.context(), transaction():
            for event in [Event.LOGIN] * (3 + day % 4) + [Event.WRONG_CODE] * (day % 3):
                record(event, COMMAND_LINE)
    return site


def test_from_the_overview_to_groups_and_a_bulk_action(busy_site, serve, open_tab, sysadmin):
    tab = open_tab(serve(busy_site).base_url, language="ja", dark=True, width=320)
    page = tab.page
    tab.go("/admin")
    assert page.evaluate("document.querySelector('.logo').naturalWidth")
    tab.log_in(sysadmin)
    for _ in range(5):
        busy_site.visitor(address="192.0.2.1").post("/login", username="user07", password="wrong")
    page.reload()
    tab.inspect("admin-overview")
    assert page.locator("h1").bounding_box()["y"] < 120
    expect(tab.control("Settings")).not_to_be_in_viewport()
    tab.control("Menu").click()
    expect(tab.control("Settings")).to_be_in_viewport()

    tab.press("Users")
    tab.press("Unlock to act on several users at once")
    tab.type_in(code=sysadmin.next_code())
    page.get_by_label(tab.words("Tick all on this page")).check()
    page.select_option("[name=kind]", "add_to_group")
    tab.fill(group_name="Newcomers")
    page.uncheck(f"[name=user][value='{sysadmin.id}']")
    tab.inspect("admin-users-ticked")
    tab.press("Ticked users…")
    tab.inspect("admin-bulk-preview")
    tab.press("Go ahead")
    expect(page.get_by_role("status")).to_contain_text("30", timeout=30_000)

    tab.press("Groups")
    tab.inspect("admin-groups")
    tab.press("Tokyo")
    tab.inspect("admin-group")

    tab.go("/admin/users/new")
    tab.fill(groups="Tokyo, F")
    offered = page.eval_on_selector_all("datalist option:enabled", "all => all.map(o => o.value)")
    assert offered == ["Tokyo, Finance", "Tokyo, Newcomers"]

    tab.go("/admin/audit?event=user_created")
    for width in (320, 750, 850, 1020):
        page.set_viewport_size({"width": width, "height": 760})
        assert page.get_by_text(tab.words("nidan/command")).first.bounding_box()["height"] < 30
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), width
