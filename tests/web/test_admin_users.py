import pytest

from app.admin import user_list
from app.store.models import Enrollment, User

pytestmark = pytest.mark.both_databases(when_thorough=True)


def names(page):
    return [link.text for link in page.soup.select("td a")]


def test_search_and_filters(site, admin_browser, enrolled_user):
    site.add_user("Émile", "admin", name="100% Émile", groups=["Ops"])
    site.add_user("gone", email="left@elsewhere.example")
    site.command("user", "deactivate", "gone")
    guesser = site.visitor()
    guesser.give_password(enrolled_user)
    for _ in range(2):
        guesser.submit(code=enrolled_user.wrong_code())

    for query, expected in {
        "": ["erin", "gone", "sam", "Émile"],
        "q=%C3%89MI": ["Émile"],
        "q=%25": ["Émile"],
        "q=_": [],
        "q=elsewhere": ["gone"],
        "role=admin": ["Émile"],
        "group=ops": ["Émile"],
        "enrolled=yes": ["erin", "sam"],
        "enrolled=no&active=yes": ["Émile"],
        "blocked=yes": ["erin"],
        "blocked=no&role=user": ["gone"],
    }.items():
        assert names(admin_browser.get(f"/admin/users?{query}")) == expected, query
    assert "66% Active users 2 of 3 50% Admins 1 of 2" in admin_browser.get("/admin").text


def test_a_large_site_shows_the_totals_that_housekeeping_counted(
    site, admin_browser, clock, monkeypatch
):
    monkeypatch.setattr(user_list, "COUNTED_LIVE", 0)
    site.do_chores()
    site.add_user("late")
    assert "Active users 1 of 1" in admin_browser.get("/admin").text
    assert "Active users: 1. Enrolled: 1." in admin_browser.get("/admin/users").text
    clock.advance(300)
    site.do_chores()
    assert "Active users 1 of 2" in admin_browser.get("/admin").text


def test_pages_keep_the_filter_and_miss_no_one(site, admin_browser):
    expected = [f"user{n:02}" for n in range(55)]
    for name in expected:
        admin_browser.post("/admin/users/new", username=name, role="user")
    first = names(admin_browser.get("/admin/users?q=user"))
    assert first + names(admin_browser.click("Next")) == expected
    assert names(admin_browser.click("Previous")) == first


def test_add_edit_and_delete(site, admin_browser):
    admin_browser.get("/admin/users/new")
    assert (
        "taken"
        in admin_browser.submit(username="SAM", name="Kept", password="tin kettle drum 4").text
    )
    admin_browser.submit(username="kim", password="tin kettle drum 4")
    kim = site.visitor()
    assert (
        kim.post("/login", username="kim", password="tin kettle drum 4").value_of(".who") == "Kept"
    )

    admin_browser.submit("Save", role="admin", groups="Ops、 dev;ops")
    assert site.events("user_changed")[0].detail == "role: user → admin; groups: - → dev, Ops"
    assert kim.get("/admin/users").status == 200
    admin_browser.submit("End sessions")
    assert not kim.logged_in
    admin_browser.click("Delete")
    assert names(admin_browser.submit("Delete")) == ["sam"]


def test_the_last_system_admin_stays_even_with_an_invited_one(site, admin_browser, sysadmin):
    admin_browser.post("/admin/users/new", username="invited", role="sysadmin")
    with site.unchanged():
        for action in ("", "/deactivate", "/delete"):
            page = admin_browser.post(
                f"/admin/users/{sysadmin.id}{action}", role="admin", email="sam@example.org"
            )
            assert "last active system admin" in page.text


def test_a_system_admin_unenrolls_a_user_with_their_own_code(
    site, visitor, sysadmin, enrolled_user
):
    stolen_phone = site.visitor().log_in(enrolled_user)
    visitor.log_in(sysadmin).get(f"/admin/users/{enrolled_user.id}")
    site.mail()
    assert "Wait for the next code" in visitor.submit(code=sysadmin.code()).text
    assert "incorrect" in visitor.submit(code=enrolled_user.next_code()).text
    assert [user.failures for user in site.rows(User)] == [1, 0]

    second_click = visitor.twin()
    assert "is removed" in visitor.submit(code=sysadmin.code()).text
    assert second_click.submit(code=sysadmin.code()).path == f"/admin/users/{enrolled_user.id}"
    assert not stolen_phone.logged_in
    assert stolen_phone.give_password(enrolled_user).path == "/profile"
    assert [letter["To"] for letter in site.mail()] == ["erin@example.org"]


def test_never_themselves_and_only_when_enrolled(site, sysadmin, admin_browser):
    plain = site.add_user("plain", "sysadmin")
    for browser in (admin_browser, site.visitor().log_in(plain).unlock(plain)):
        assert (
            browser.post(f"/admin/users/{sysadmin.id}/unenroll", code=sysadmin.next_code()).status
            == 403
        )
    assert len(site.rows(Enrollment)) == 1


def test_an_admin_cannot_clear_a_back_off_without_end(site, visitor, enrolled_user, admin_browser):
    admin = site.add_user("ada", "admin")
    ada = site.visitor().log_in(admin).unlock(admin)
    visitor.give_password(enrolled_user)
    cleared = []
    for browser in (ada, ada, ada, ada, admin_browser):
        visitor.submit(code=enrolled_user.wrong_code())
        cleared.append(
            "is cleared" in browser.post(f"/admin/users/{enrolled_user.id}/unblock").text
        )
    assert cleared == [True, True, True, False, True]
    assert ada.post(f"/admin/users/{admin.id}", role="user").path == "/profile"
