import json
import re

import pytest
from sqlalchemy import update

from app.admin.bulk import actions, running
from app.notices import delivery
from app.store.database import db, transaction
from app.store.models import BulkAction, Mail, User
from app.upkeep import housekeeping
from tests.support.site import PASSWORD


def import_users(site, count):
    """Adds new0, new1 and so on, who have no password."""
    rows = [f"new{n},new{n}@example.org" for n in range(count)]
    file = site.home.parent / "users.csv"
    file.write_text("\n".join(["username,email", *rows]))
    assert site.command("user", "import", file).exit_code == 0


def preview(browser, kind, query="", ticked=None, group=""):
    browser.get(f"/admin/users?{query}")
    button = "All that match…" if ticked is None else "Ticked users…"
    return browser.submit(button, kind=kind, group_name=group, user=ticked)


def left_out(page):
    return {row.strong.text: row.p.text.strip() for row in page.soup.select("#left-out li")}


def deactivated(site):
    return [user.username for user in site.rows(User) if not user.active]


@pytest.fixture
def slow_action(site, admin_browser, monkeypatch):
    """A running deactivation of three users, which does one user in each slice."""
    monkeypatch.setattr(running, "AT_ONCE", 2)
    monkeypatch.setattr(running, "SLICE_SECONDS", 0)
    import_users(site, 3)
    preview(admin_browser, "deactivate", "q=new")
    assert "0% In progress 0 of 3" in admin_browser.submit("Go ahead").text
    return admin_browser.page.target


def one_slice(site):
    with site.context():
        return running.run_due()


def test_twelve_imported_users_are_invited_at_once_after_a_count(site, admin_browser):
    import_users(site, 12)
    admin_browser.post("/admin/users/new", username="unreachable", role="user")
    site.mail()
    page = preview(admin_browser, "invite")
    assert "This will be done for 12 users." in page.text
    assert left_out(page) == {
        "Has a password already.": "sam",
        "Has no e-mail address.": "unreachable",
    }
    assert site.mail() == []

    second_click = admin_browser.twin()
    assert "Done for 12 users." in admin_browser.submit("Go ahead").text
    assert "Done for 12 users." in second_click.submit("Go ahead").text
    letters = site.mail()
    assert sorted(letter["To"] for letter in letters) == sorted(
        f"new{n}@example.org" for n in range(12)
    )
    newcomer = site.visitor()
    newcomer.get(re.search(r"http\S+token=\S+", letters[0].get_content())[0])
    assert "password is saved" in newcomer.submit(password=PASSWORD).text
    assert [event.actor for event in site.events("user_invited")] == ["sam"] * 13
    audit = admin_browser.get("/admin/audit?event=bulk_action")
    assert [note.text for note in audit.soup.select("td p")] == [
        "Invite to choose a password. Users: 12."
    ]


def test_a_reminder_reaches_those_who_can_act_on_it_once_a_day(site, admin_browser, user):
    import_users(site, 1)
    site.mail()
    assert list(left_out(preview(admin_browser, "remind")).values()) == ["new0", "sam"]
    admin_browser.submit("Go ahead")
    [letter] = site.mail()
    assert letter["To"] == "alice@example.org"
    assert "/profile/two-step" in letter.get_content()

    preview(admin_browser, "remind", ticked=[user.id])
    assert left_out(admin_browser.submit("Go ahead")) == {
        "Was reminded within the last day.": "alice"
    }
    assert site.mail() == []


@pytest.mark.parametrize("kind", ["deactivate", "end_sessions"])
def test_only_ticked_users_are_shut_out_and_never_a_system_admin_or_oneself(
    site, plain_admin, plain_admin_browser, kind
):
    people = [site.add_user("ticked"), site.add_user("other"), site.add_user("root", "sysadmin")]
    browsers = [site.visitor().log_in(person) for person in people]
    ticked = [people[0].id, people[2].id, plain_admin.id, 999, "x"]
    assert "done for 1 user." in preview(plain_admin_browser, kind, ticked=ticked).text
    plain_admin_browser.submit("Go ahead")
    assert [b.logged_in for b in (*browsers, plain_admin_browser)] == [False, True, True, True]
    assert deactivated(site) == (["ticked"] if kind == "deactivate" else [])


@pytest.mark.both_databases
def test_groups_are_joined_and_left_but_not_by_the_admin_themselves(site, plain_admin_browser):
    def members():
        with site.context():
            return {u.username: [g.name for g in u.groups] for u in db.session.query(User)}

    site.add_user("kim", groups=["helpdesk"])
    assert "it will be created" in preview(plain_admin_browser, "add_to_group", group="Ops").text
    plain_admin_browser.submit("Go ahead")
    assert members() == {"ada": ["helpdesk"], "kim": ["helpdesk", "Ops"]}
    preview(plain_admin_browser, "remove_from_group", group="HELPDESK")
    assert list(left_out(plain_admin_browser.submit("Go ahead")).values()) == ["ada"]
    assert members() == {"ada": ["helpdesk"], "kim": ["Ops"]}


def test_a_request_that_cannot_be_met_says_why(site, admin_browser, user, monkeypatch):
    monkeypatch.setattr(actions, "MOST_USERS", 1)
    with site.unchanged():
        for why, request in {
            "Choose an action": {"kind": "delete"},
            "Tick at least one": {"kind": "invite", "ticked": []},
            "Name one group": {"kind": "add_to_group", "group": "a, b"},
            "no group named a": {"kind": "remove_from_group", "group": "a"},
            "at most 1 users": {"kind": "invite"},
        }.items():
            assert why in preview(admin_browser, **request).value_of("[role=alert]")


def test_it_reaches_only_those_who_were_counted_and_judges_each_anew(site, plain_admin_browser):
    import_users(site, 3)
    preview(plain_admin_browser, "deactivate", "q=new")
    site.add_user("newest")
    site.command("user", "delete", "new0", "--yes")
    with site.context(), transaction():
        db.session.execute(update(User).filter_by(username="new1").values(role="sysadmin"))
    page = plain_admin_browser.submit("Go ahead")
    assert "Done for 1 user." in page.text
    assert list(left_out(page)) == [
        "Only a system admin can change this account.",
        "There is no such user.",
    ]
    assert deactivated(site) == ["new2"]


def test_a_preview_needs_the_unlock_and_belongs_to_its_session(
    site, admin_browser, plain_admin_browser, user
):
    target = preview(admin_browser, "deactivate", ticked=[user.id]).target
    assert "no longer kept" in plain_admin_browser.post(target).text
    admin_browser.post("/profile/two-step/lock")
    assert admin_browser.post(target).path == "/profile/two-step/unlock"
    site.do_chores()
    assert deactivated(site) == []


@pytest.mark.both_databases
def test_a_large_action_goes_on_in_the_background_past_the_unlock(
    site, admin_browser, slow_action, clock
):
    assert one_slice(site)
    assert "still running" in preview(admin_browser, "invite").text
    assert "1 of 3" in admin_browser.click("See its progress").text
    clock.advance(3600)
    site.start().do_chores()
    assert "Done for 3 users." in admin_browser.get(slow_action).text
    assert [(e.actor, e.address) for e in site.events("user_deactivated")] == [
        ("sam", "127.0.0.1")
    ] * 3


@pytest.mark.parametrize("end", ["stop", "logout", "demotion"])
def test_it_ends_with_the_admins_say_or_standing(site, admin_browser, slow_action, end):
    one_slice(site)
    if end == "stop":
        assert "with 2 still to go" in admin_browser.submit("Stop").text
    elif end == "logout":
        admin_browser.post("/logout")
    else:
        with site.context(), transaction():
            db.session.execute(update(User).filter_by(username="sam").values(role="user"))
    site.do_chores()
    assert deactivated(site) == ["new0"]


def test_another_process_takes_over_only_when_the_first_has_gone_silent(site, slow_action, clock):
    one_slice(site)
    with site.context(), transaction():
        db.session.execute(update(BulkAction).values(worker="another"))
    site.do_chores()
    assert len(deactivated(site)) == 1
    clock.advance(running.LEASE)
    site.do_chores()
    assert len(deactivated(site)) == 3


def test_invitations_never_crowd_the_outbox(site, admin_browser, monkeypatch):
    monkeypatch.setattr(running, "AT_ONCE", 0)
    monkeypatch.setattr(delivery, "BATCH", 2)
    import_users(site, 8)
    site.mail()
    preview(admin_browser, "invite")
    admin_browser.submit("Go ahead")
    while one_slice(site):
        pass
    assert len(site.rows(Mail)) == 3
    assert len(site.mail()) == 8


def members(site):
    listed = json.loads(site.command("group", "list", "--json").stdout)
    return {group["name"]: group["members"] for group in listed}


@pytest.mark.parametrize(
    ("kind", "left"), [("remove_from_group", []), ("add_to_group", ["alice", "pat"])]
)
def test_an_action_follows_its_groups_rename(site, admin_browser, user, kind, left):
    pat = site.add_user("pat", groups=["ops"])
    preview(admin_browser, kind, ticked=[user.id, pat.id], group="ops")
    site.command("group", "rename", "ops", "sre")
    admin_browser.submit("Go ahead")
    assert members(site) == {"sre": left}


def test_a_deleted_group_is_not_made_again(site, admin_browser):
    site.add_user("pat", groups=["ops"])
    import_users(site, 30)
    preview(admin_browser, "add_to_group", "q=new", group="ops")
    admin_browser.submit("Go ahead")
    site.command("group", "delete", "ops", "--yes")
    site.do_chores()
    assert members(site) == {}


def test_an_invitation_warns_when_no_mail_can_be_sent(site, admin_browser):
    import_users(site, 1)
    assert "cannot send mail" in preview(admin_browser, "invite").text
    assert "cannot send mail" not in preview(admin_browser, "deactivate").text


@pytest.mark.both_databases
@pytest.mark.parametrize("how", ["logout", "stop"])
def test_an_action_that_is_cut_short_is_recorded(site, admin_browser, how):
    import_users(site, 30)
    preview(admin_browser, "deactivate", "q=new")
    admin_browser.submit("Go ahead")
    admin_browser.post("/logout") if how == "logout" else admin_browser.submit("Stop")
    site.do_chores()
    [event] = [event for event in site.events() if event.event == "bulk_action_stopped"]
    assert (event.actor, event.detail) == ("sam", "action=deactivate done=0 users=30")
    with site.context():
        housekeeping.sweep()
    assert len(site.rows(BulkAction)) == (how == "stop")
