"""What admins see of the directory's troubles, and what they can do about them."""

from dataclasses import replace

import pytest

from app.store.models import User
from tests.support.listings import at_gate, users_of

HOME, STRANGER = "198.51.100.7", "203.0.113.9"


def give(site, person, address, password=None):
    return site.visitor(address=address).give_password(
        replace(person, password=password or person.password)
    )


@pytest.fixture
def stopped(site, directory, clock):
    clock.move_to(directory.server.now())
    dana = directory.add_user("dana")
    assert [give(site, dana, HOME, "typo").status for _try in range(2)] == [200, 200]
    return dana


def test_a_stop_ends_as_soon_as_the_password_is_used_elsewhere(site, directory, stopped):
    assert "use your password in another" in give(site, stopped, HOME).text
    assert "can allow one try" in site.command("directory", "check", stopped.username).stdout
    directory.server.accepts(stopped.dn, stopped.password)
    assert give(site, stopped, HOME).path == "/profile"


def test_an_admin_allows_one_try_which_no_stranger_can_take(site, directory, stopped):
    unblock = ("user", "unblock", stopped.username)
    assert f"still stopped at {HOME}" in site.command(*unblock).stdout
    assert give(site, stopped, HOME, "guess").status == 429
    assert "is allowed" in site.command(*unblock, "--address", HOME).stdout
    assert give(site, stopped, STRANGER, "guess").status == 429
    assert give(site, stopped, HOME).path == "/profile"


@pytest.mark.both_databases
def test_among_several_addresses_the_admin_chooses(site, slapd, admin_browser):
    slapd.server.change(slapd.server.policy, pwdFailureCountInterval=[])
    dana = slapd.add_entry("dana")
    for address in (STRANGER, STRANGER, HOME):
        page = give(site, dana, address, "wrong")
    slapd.sync()
    dana.id = next(user.id for user in site.rows(User) if user.username == "dana")
    assert (page.status, page.soup.select("[data-expires]")) == (429, [])
    assert "Stopped at a new address" in admin_browser.get("/admin/overview").text
    assert f"Stopped at {HOME}" in admin_browser.get(f"/admin/users/{dana.id}").text
    assert "still stopped at" in admin_browser.submit("Clear back-off").text
    assert give(site, dana, STRANGER, "guess").status == 429

    admin_browser.post(f"/admin/users/{dana.id}/unblock", address=HOME)
    assert give(site, dana, STRANGER, "guess").status == 429
    assert give(site, dana, HOME).path == "/profile"
    assert "No one is blocked" in admin_browser.get("/admin/overview").text


@pytest.mark.parametrize("logs_in_first", [False, True])
def test_a_group_that_was_only_named_is_the_directorys_at_the_first_sync(
    site, slapd, logs_in_first
):
    added = site.command("app", "add", "localhost", "--allow-password-only", "--group", "staff")
    assert "New groups were made: staff" in added.stderr
    slapd.add_group("staff", dana := slapd.add_entry("dana"))
    if logs_in_first:
        site.visitor().log_in(dana)
    assert "clash" not in slapd.sync()
    assert at_gate(site.visitor().log_in(dana)).status == 200

    site.command("app", "add", "wiki.localhost", "--group", "dev")
    slapd.add_group("dev", dana)
    assert "clash" in slapd.sync()
    assert users_of(site)["dana"]["groups"] == ["dev (groups)", "staff"]


def test_a_page_says_when_it_has_made_a_group(admin_browser):
    assert (
        "New groups were made: stafff"
        in admin_browser.post("/admin/users/new", username="a", role="user", groups="stafff").text
    )
    assert (
        "New groups"
        not in admin_browser.post(
            "/admin/users/new", username="b", role="user", groups="stafff"
        ).text
    )


def test_a_hand_over_says_who_loses_what(site, slapd, admin_browser):
    site.add_user("lena", groups=["dev"])
    site.command("app", "add", "localhost", "--group", "dev")
    slapd.add_user("dana", groups=["dev"])
    assert "dev: A group here has this name" in admin_browser.get("/admin/overview").text
    shown = admin_browser.get("/admin/directory").soup.select_one("#clashes details").text
    assert "Members who leave dev (1): lena" in shown
    assert "localhost" in shown
    admin_browser.submit("Hand over")
    [removal] = [one for one in site.events("user_changed") if one.subject == "lena"]
    assert removal.detail == "groups: dev → -"
    assert "needs attention" not in admin_browser.get("/admin/overview").text


def test_the_last_local_system_admin_is_not_handed_over(site, slapd, sysadmin):
    slapd.add_entry(sysadmin.username)
    assert "last system admin" in site.command("directory", "link", sysadmin.username).stderr
    site.add_user("other", "sysadmin")
    linked = site.command("directory", "link", sysadmin.username)
    assert (linked.exit_code, "loses their password" in linked.stdout) == (0, True)


def test_the_overview_shows_a_held_sync_a_failed_one_and_a_group_made_again(
    site, slapd, admin_browser
):
    people = [slapd.add_entry(f"user{number}") for number in range(7)]
    group = slapd.add_group("staff", *people)
    slapd.sync()
    site.command("app", "add", "localhost", "--group", "staff")
    slapd.server.delete(group)
    slapd.add_group("staff", *people)
    for person in people[1:]:
        slapd.disable(person)
    slapd.sync(succeeds=False)
    slapd.server.stop()
    slapd.sync(succeeds=False)
    shown = admin_browser.get("/admin/overview").soup.select_one("#directory").text
    for words in ("failed", "would shut out 6 users", "staff (groups)"):
        assert words in shown
