import csv
import io

import pytest
from sqlalchemy import text

from app.notices.audit import Actor, record
from app.notices.events import Event
from app.store.database import db, transaction
from app.store.models import AuditEvent, Link, PendingLogin, Session, Throttle

pytestmark = pytest.mark.both_databases(when_thorough=True)


def exported(browser, query=""):
    page = browser.get(f"/admin/audit/export?{query}")
    assert "Content-Length" not in page.headers
    assert page.html.startswith("\ufeff")
    return list(csv.DictReader(io.StringIO(page.html[1:])))


def test_logins_failures_blocks_and_changes_are_recorded(site, enrolled_user, clock):
    known, person = len(site.events()), enrolled_user
    visitor = site.visitor(address="192.0.2.7")
    visitor.post("/login", username="erin", password="wrong")
    visitor.give_password(person)
    visitor.submit(code=person.wrong_code())
    visitor.post("/login/recovery", recovery_key="wrong")
    visitor.post("/login/code", code=person.next_code())
    visitor.unlock(person).post("/profile/two-step/disable")
    visitor.post("/profile/two-step/lock")
    visitor.post("/logout")

    events = site.events()[known:]
    assert [(event.event, event.actor) for event in events] == [
        *[(name, "") for name in ("wrong_password", "password_accepted")],
        *[(name, "") for name in ("wrong_code", "wrong_recovery_key", "blocked")],
        *[(name, "erin") for name in ("login", "unlocked", "disabled", "locked", "logout")],
    ]
    assert {(event.subject, event.address) for event in events} == {("erin", "192.0.2.7")}
    assert events[-1].at == clock.now


def test_a_change_that_cannot_be_recorded_does_not_happen(site, visitor, enrolled_user):
    visitor.log_in(enrolled_user).unlock(enrolled_user)
    before = site.contents(without=["audit_events"])
    with site.context(), transaction():
        db.session.execute(text("ALTER TABLE audit_events RENAME TO elsewhere"))
    assert visitor.post("/profile/two-step/disable").status >= 500
    assert site.contents(without=["audit_events"]) == before


def test_the_log_is_filtered_paged_and_exported_whole(site, sysadmin, clock):
    for day in range(2):
        clock.advance(86400)
        with site.context(), transaction():
            for n in range(550):
                record(
                    Event.LOGIN,
                    Actor("Bot" if n < 60 else "other", f"192.0.2.{day}"),
                    detail=f"{day}-{n}",
                )
    browser = site.visitor().log_in(sysadmin)

    def details():
        return [note.text for note in browser.page.soup.select("td p")]

    browser.get("/admin/audit?actor=BOT&event=login&since=2027-01-16&until=2027-01-16")
    first = details()
    browser.click("Next")
    assert first + details() == [f"0-{n}" for n in reversed(range(60))]
    assert not browser.page.soup.select("[rel=next]")
    browser.click("Previous")
    assert (details(), browser.page.soup.select("[rel=prev]")) == (first, [])

    assert [row["detail"] for row in exported(browser, "address=192.0.2.1")] == [
        f"1-{n}" for n in reversed(range(550))
    ]
    assert {row["subject"] for row in exported(browser, "subject=sam")} == {"sam"}
    assert "Enter a date" in browser.get("/admin/audit?since=01/02/2027").text


def test_the_export_holds_no_formula(site, admin_browser):
    names = ["=1+1", "+1", "-1", "@SUM(1)", "a;=1"]
    for name in names:
        site.add_user(name)
    subjects = [row["subject"] for row in exported(admin_browser, "event=user_created")]
    assert subjects[:5] == ["a;'=1", "'@SUM(1)", "'-1", "'+1", "'=1+1"]


def test_old_rows_are_cleared_and_live_ones_stay(site, admin_browser, sysadmin, clock):
    def leave_traces():
        site.visitor().log_in(sysadmin).post("/forgot-password", username="sam")
        site.visitor().post("/login", username=f"nobody{clock.now}", password="x")

    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", retention_days="２")
    leave_traces()
    site.run_for(2 * 86400 + 1)
    then = clock.now
    leave_traces()
    site.do_chores()
    for model in (Session, PendingLogin, Link, Throttle):
        assert min(row.expires_at for row in site.rows(model)) > then
    assert min(row.at for row in site.rows(AuditEvent)) >= then
