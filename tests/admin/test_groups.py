import json

import pytest
from sqlalchemy import update

from app.admin import site_policy
from app.admin.authority import Operator
from app.store.database import db, transaction
from app.store.models import Group, OidcClient

WIKI = {"X-Original-URL": "http://localhost/page"}


def listed(site):
    return {
        row.pop("name"): row for row in json.loads(site.command("group", "list", "--json").stdout)
    }


def enforce(site, names):
    with site.context():
        site_policy.set_enforcement(Operator(), "off", names, "")


def add_client(site, name, *groups):
    flags = [part for group in groups for part in ("--group", group)]
    added = site.command("client", "add", name, "--redirect-uri", "https://a.example/cb", *flags)
    assert added.exit_code == 0, added.output


def at_gate(browser):
    return browser.get("/api/authz/auth-request", headers=WIKI)


@pytest.fixture
def member(site):
    """The browser of kim, whose group "Staff" alone opens an app."""
    site.command("app", "add", "localhost", "--group", "Staff", "--allow-password-only")
    return site.visitor().log_in(site.add_user("kim", groups=["staff"]))


@pytest.mark.both_databases
def test_a_rename_keeps_members_apps_clients_and_enforcement(site, member, user):
    outsider = site.visitor().log_in(user)
    add_client(site, "Grafana", "staff")
    enforce(site, "staff")
    before = listed(site)["Staff"]
    assert before == {
        "directory": False,
        "members": ["kim"],
        "apps": ["localhost"],
        "clients": ["Grafana"],
        "enforced": True,
    }

    for old, new in (("ＳＴＡＦＦ", "a/b 社員"), ("a/b 社員", "A/B 社員"), ("a/b 社員", "Crew")):
        assert site.command("group", "rename", old, new).exit_code == 0
        assert listed(site) == {new: before}
    assert at_gate(member).headers["Remote-Groups"] == "Crew"
    assert at_gate(outsider).status == 403
    assert "1  localhost, Grafana, enforcement" in site.command("group", "list").stdout
    assert site.events("group_renamed")[-1].detail == "A/B 社員 → Crew"


def test_a_rename_never_merges_or_splits(site, member):
    site.add_user("lee", groups=["guests"])
    with site.unchanged():
        for old, new, why in [
            ("guests", "STAFF", "taken"),
            ("guests", "a;b", "one name"),
            ("guests", '"a,b"', "comma"),
            ("guests", " ", "one name"),
            ("guests", "x" * 65, "at most 64"),
            ("nothing", "new", "no group named nothing"),
        ]:
            refused = site.command("group", "rename", old, new)
            assert (refused.exit_code, why in refused.stderr) == (1, True), refused.stderr


@pytest.mark.both_databases
def test_a_delete_never_opens_an_app_or_a_client(site, member, admin_browser):
    add_client(site, "Grafana", "ops")
    with site.unchanged():
        assert "could open: Grafana" in site.command("group", "delete", "ops", "--yes").stderr
        assert "could open: localhost" in admin_browser.post("/admin/groups/delete?name=staff").text

    admin_browser.post("/admin/apps/1", groups="staff, ops", allow_password_only="1")
    add_client(site, "Forge", "staff", "ops")
    enforce(site, "staff, ops")
    with site.unchanged():
        assert "--yes" in site.command("group", "delete", "staff").stderr
    assert site.command("group", "delete", "staff", "--yes").exit_code == 0
    assert at_gate(member).status == 403
    assert [(name, row["apps"], row["enforced"]) for name, row in listed(site).items()] == [
        ("ops", ["localhost"], True)
    ]
    assert len(site.rows(OidcClient)) == 2

    site.add_user("lee", groups=["staff"])
    assert listed(site)["staff"] == {
        "directory": False,
        "members": ["lee"],
        "apps": [],
        "clients": [],
        "enforced": False,
    }


def test_the_pages_list_rename_and_delete(site, member, plain_admin_browser):
    browser = plain_admin_browser
    site.add_user("lee", groups=["R&D/Tokyo?"])
    assert "Staff 1 localhost" in browser.get("/admin/groups").text
    assert [a.text for a in browser.get("/admin/groups?q=TOKYO").soup.select("td a")] == [
        "R&D/Tokyo?"
    ]
    assert browser.click("R&D/Tokyo?").value_of("#members a") == "lee"
    assert "taken" in browser.submit(groups="staff").text
    assert browser.submit(groups="Research").value_of("h1") == "Research"
    browser.click("Delete")
    assert "is deleted" in browser.submit("Delete").text
    assert list(listed(site)) == ["helpdesk", "Staff"]
    assert [event.actor for event in site.events("group_deleted")] == ["ada"]


def test_an_admin_changes_no_group_that_bears_on_their_own_rights(site, plain_admin_browser):
    site.add_user("root", "sysadmin", groups=["owners"])
    site.add_user("lee", groups=["enforced"])
    enforce(site, "enforced")
    with site.unchanged():
        for action, name in [
            *[(action, name) for action in ("show", "delete") for name in ("helpdesk", "owners")],
            ("delete", "enforced"),
        ]:
            page = plain_admin_browser.post(f"/admin/groups/{action}?name={name}", groups="wheel")
            assert page.status == 403, (action, name)
    assert (
        "You are in this group" in plain_admin_browser.get("/admin/groups/show?name=helpdesk").text
    )


def test_an_admins_own_groups_are_shown_read_only(plain_admin, plain_admin_browser, user):
    pages = [plain_admin_browser.get(f"/admin/users/{person.id}") for person in (plain_admin, user)]
    assert [len(page.soup.select("#groups[readonly]")) for page in pages] == [1, 0]


def test_a_directory_group_is_shown_but_not_changed(site, admin_browser):
    site.add_user("lee", groups=["local"])
    with site.context(), transaction():
        db.session.add(Group(key="sales,emea", name="sales,EMEA"))
        db.session.execute(update(Group).filter_by(key="sales,emea").values(directory_id="7"))
    admin_browser.get("/admin/groups")
    assert "belongs to the directory" in admin_browser.click("sales,EMEA").text
    with site.unchanged():
        for command in (("rename", "sales,EMEA", "sales"), ("delete", "sales,EMEA", "--yes")):
            assert "belongs to the directory" in site.command("group", *command).stderr

    def suggested(path, name):
        soup = admin_browser.get(path).soup
        known = soup.select_one(f"[name={name}]")["list"]
        return [option["value"] for option in soup.select(f"#{known} option")]

    assert suggested("/admin/users/new", "groups") == ["local"]
    assert suggested("/admin/users", "group") == ["local", "sales,EMEA"]
    assert suggested("/admin/settings", "groups") == ["local", '"sales,EMEA"']


@pytest.mark.parametrize(
    "flags", [("--remove-group", "Staf"), ("--add-group", "staff", "--remove-group", "Staff")]
)
def test_leaving_a_misspelt_group_is_refused(site, member, flags):
    assert site.command("user", "edit", "kim", *flags).exit_code == 1
    assert listed(site)["Staff"]["members"] == ["kim"]


@pytest.mark.parametrize("page", ["/admin/apps/1", "/admin/clients/1"])
def test_a_page_left_open_undoes_no_rename(site, admin_browser, member, page):
    add_client(site, "Git", "staff")
    admin_browser.get(page)
    site.command("group", "rename", "staff", "crew")
    assert "changed after the page was opened" in admin_browser.submit("Save", name="Wiki").text
    assert list(listed(site)) == ["crew"]
    admin_browser.get(page)
    assert "The app is saved" in admin_browser.submit("Save", name="Wiki").text
