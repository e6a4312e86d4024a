"""A lockdown leaves the intruder no way back, even when the audit log has forgotten them."""

import re

import pytest

from app.primitives.clock import DAY
from app.store.models import AuditEvent, Deed, User
from tests.support.doors import SETTINGS
from tests.support.site import PASSWORD, Person

pytestmark = pytest.mark.both_databases(when_thorough=True)

NEW_PASSWORD = "quiet harbour violin 31"
THEIRS = "intruder@example.net"


def lock_down(site, name):
    return site.command("user", "lockdown", name, **SETTINGS).stdout


def link_in(text):
    return re.search(r"http\S+token=\S+", text)[0]


def unlocked(site, person, **options):
    return site.visitor(**options).log_in(person).unlock(person)


@pytest.fixture
def days_pass(site, admin_browser):
    """The audit log keeps one day."""
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", retention_days="1")

    def days_pass(days):
        site.run_for(days * DAY)
        site.mail()
        assert site.rows(AuditEvent) == []

    return days_pass


def test_the_stolen_password_opens_nothing_and_is_refused_at_every_door(site, visitor, user):
    lock_down(site, "alice")
    assert "cannot be used again" in site.mail()[0].get_content()
    link = link_in(lock_down(site, "alice"))
    assert "cannot be used again" in visitor.get(link).text
    assert visitor.give_password(user).path == "/login"
    for spelling in (PASSWORD, f" {PASSWORD} ", PASSWORD.replace("7", "７")):
        assert "known to an intruder" in visitor.post(link, password=spelling).text
    by_command = site.command("user", "passwd", "alice", "--password-stdin", stdin=PASSWORD)
    assert "known to an intruder" in by_command.stderr

    visitor.post(link, password=NEW_PASSWORD)
    user.password = NEW_PASSWORD
    refused = unlocked(site, user).post("/profile/password", password=PASSWORD)
    assert "known to an intruder" in refused.text


def test_a_new_second_step_is_shown_with_the_way_to_remove_it(site, user, sysadmin, days_pass):
    admin, page = site.add_user("ada", "admin"), f"/admin/users/{user.id}/lockdown"
    thief = unlocked(site, user, address="192.0.2.66")
    thief.get("/profile/two-step/enroll")
    thief.confirm_setup(user)
    when = re.compile(r"app was connected at \d{4}-\d\d-\d\d \d\d:\d\d UTC, from 192\.0\.2\.66")
    days_pass(29)

    plain = unlocked(site, admin)
    for shown in (plain.get(page), plain.post(page)):
        assert when.search(shown.text)
        assert "Ask a system admin to unenroll them: sam." in shown.text
    printed = lock_down(site, "alice")
    assert when.search(printed)
    assert "nidan user unenroll alice" in printed
    assert when.search(site.mail()[-1].get_content())
    (browser := unlocked(site, sysadmin)).post(page)
    assert browser.click("Unenroll").path == f"/admin/users/{user.id}/unenroll"

    days_pass(2)
    assert "192.0.2.66" not in lock_down(site, "alice")


def test_so_is_a_new_recovery_key(site, enrolled_user, days_pass):
    days_pass(31)
    unlocked(site, enrolled_user, address="192.0.2.66").post("/profile/two-step/regenerate-key")
    printed = lock_down(site, "erin")
    assert re.search(r"key was issued at .*, from 192\.0\.2\.66", printed)
    assert "app was connected" not in printed


def test_an_accomplices_address_gets_nothing_and_the_accomplice_is_named(
    site, visitor, sysadmin, days_pass, monkeypatch
):
    monkeypatch.setattr("app.notices.deeds.MOST_LISTED", 2)
    ada = site.add_user("ada", "admin")
    held = unlocked(site, ada)
    held.post("/admin/users/new", username="mole", role="admin", password=PASSWORD)
    for name in ("noise1", "noise2"):
        held.post("/admin/users/new", username=name)
    unlocked(site, Person(site.clock, 0, "mole")).post(f"/admin/users/{ada.id}", email=THEIRS)
    days_pass(29)

    browser = unlocked(site, sysadmin)
    shown = browser.get(f"/admin/users/{ada.id}/lockdown").text
    assert f"the address {THEIRS}, which mole set lately" in shown
    assert "mole Admin Account created" in shown
    assert "And 3 more." in shown
    printed = lock_down(site, "ada")
    assert "lately set by mole" in printed
    assert "mole  Account created. Role: Admin." in printed
    for name in ("ada", THEIRS):
        visitor.post("/forgot-password", username=name)
    assert [letter["To"] for letter in site.mail() if letter["To"] != "sam@example.org"] == []

    days_pass(2)
    assert site.rows(Deed) == []


@pytest.mark.parametrize(
    ("setter", "days", "kept"),
    [("sysadmin", 2, True), ("command", 2, True), ("admin", 29, False), ("admin", 31, True)],
)
def test_whose_address_a_lockdown_relies_on(site, user, days_pass, setter, days, kept):
    if setter == "command":
        site.command("user", "edit", "alice", "--email", THEIRS)
    else:
        unlocked(site, site.add_user("x", setter)).post(f"/admin/users/{user.id}", email=THEIRS)
    days_pass(days)
    lock_down(site, "alice")
    assert [letter["To"] for letter in site.mail()] == [THEIRS] * kept


def test_a_system_admin_who_is_locked_down_vouches_for_nothing(site, admin_browser, user):
    admin_browser.post(f"/admin/users/{user.id}", email=THEIRS)
    admin_browser.post("/admin/users/1", email="own@example.net")
    lock_down(site, "sam")
    lock_down(site, "alice")
    assert [account.email for account in site.rows(User)] == ["", ""]


def test_a_command_can_vouch_for_the_address_first(site, user):
    unlocked(site, site.add_user("ada", "admin")).post(f"/admin/users/{user.id}", email=THEIRS)
    site.command("user", "edit", "alice", "--email", THEIRS)
    assert THEIRS not in lock_down(site, "alice")
    assert site.mail()[-1]["To"] == THEIRS


def test_a_system_admin_whom_the_account_has_made_vouches_for_nothing(
    site, admin_browser, sysadmin
):
    admin_browser.post("/admin/users/new", username="mole", role="sysadmin", password=PASSWORD)
    site.mail()
    unlocked(site, Person(site.clock, 0, "mole")).post(f"/admin/users/{sysadmin.id}", email=THEIRS)
    assert "lately set by mole" in lock_down(site, "sam")
    assert THEIRS not in [letter["To"] for letter in site.mail()], "Not even what was waiting"


def test_vouching_falls_with_whoever_vouched(site, admin_browser, user):
    unlocked(site, site.add_user("ada", "admin")).post(f"/admin/users/{user.id}", email=THEIRS)
    admin_browser.post(f"/admin/users/{user.id}", vouch="1")
    lock_down(site, "sam")
    assert "lately set by sam" in lock_down(site, "alice")
