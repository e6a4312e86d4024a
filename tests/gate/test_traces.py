"""Who opened which app, and who was refused."""

import csv
import threading
from functools import partial
from urllib.parse import quote

import pytest

from app.accounts.gate_uses import Uses
from app.notices import history
from app.store.models import Session
from tests.support import doors
from tests.support.gate import SETTINGS, check
from tests.support.programs import in_parallel
from tests.support.relying_party import RelyingParty
from tests.support.server import Forwarder


def details(site, event):
    return [(row.subject, row.detail) for row in site.events(event)]


def settled(site):
    for thread in threading.enumerate():
        if thread.name == "gate uses":
            thread.join()
    return site


@pytest.mark.both_databases
def test_one_row_for_each_session_and_app(site, enrolled_user):
    site.command("app", "add", "*.lab.example.org")
    token = site.token_for(enrolled_user)
    for visitor in (site.visitor().log_in(enrolled_user), site.visitor().log_in(enrolled_user)):
        for app in ("wiki", "wiki", "a.lab", "b.lab"):
            doors.auth_request(visitor, app), doors.auth_request(visitor.unlock(enrolled_user))
        doors.auth_request(site.visitor(), token=token)
        settled(site)
    assert sorted(detail for _user, detail in details(site, "app_opened")) == [
        *["a.lab.example.org"] * 2,
        *["wiki.example.org"] * 2,
        "wiki.example.org token=script",
    ]


@pytest.mark.both_databases
def test_exactly_once_across_workers(site, serve, enrolled_user):
    visitor = site.visitor().log_in(enrolled_user)
    servers = [serve(site, **SETTINGS) for _ in range(2)]
    copies = [visitor.twin().turn_to(Forwarder(server.port)) for server in servers * 8]
    assert set(in_parallel([partial(doors.auth_request, copy) for copy in copies])) == {200}
    for server in servers:
        server.process.terminate()  # It writes what it has queued.
        server.process.wait()
    assert details(site, "app_opened") == [("erin", "wiki.example.org")]


def test_refusals_are_recorded_within_a_bound(site, visitor, enrolled_user, clock):
    site.command("app", "edit", "wiki.example.org", "--group", "ops")
    visitor.log_in(enrolled_user)
    for _ in range(150):
        clock.advance(15)
        assert (check(visitor).status, check(site.visitor()).status) == (403, 401)
        settled(site)
    assert details(site, "app_refused") == [("erin", "wiki.example.org reason=wrong_group")] * 4


@pytest.mark.both_databases
def test_the_log_of_one_app(site, admin_browser):
    site.command("app", "add", "*.lab.example.org", "--name", "Lab")
    site.command("app", "add", "own.lab.example.org")
    RelyingParty(site, "Git").log_in(admin_browser)
    RelyingParty(site, "Git-2", groups=["nobody"]).ask(admin_browser)
    for app in ("wiki", "a.lab"):
        doors.auth_request(admin_browser, app)
    settled(site)
    for typed, events in {
        "WIKI.example.org": ["app_opened", "app_added"],
        "lab": ["app_opened", "app_added"],
        "a.lab.example.org": ["app_opened"],
        "git": ["app_login", "app_added"],
        "Git-2": ["app_refused", "app_added"],
        "%25": [],
    }.items():
        export = admin_browser.get(f"/admin/audit/export?app={typed}").html
        assert [row["event"] for row in csv.DictReader(export.splitlines())] == events, typed


def test_the_server_has_a_japanese_name(site, admin_browser):
    site.start(**SETTINGS, UNLOCK_MINUTES=20)
    admin_browser.post("/language", language="ja")
    page = admin_browser.get(f"/admin/audit?actor={quote('システム')}")
    assert "nidan/" not in admin_browser.get("/admin/audit").text
    assert [cell.text for cell in page.soup.select("td:nth-child(2)")] == ["システム"]


def test_a_new_app_inherits_no_mark_through_a_restore(site, new_site, enrolled_user, tmp_path):
    token = site.token_for(enrolled_user)
    site.command("app", "add", "old.example.org")
    doors.auth_request(site.visitor(), "old", token)
    settled(site).command("app", "remove", "old.example.org")
    site.command("backup", tmp_path / "backup")
    (other := new_site()).command("restore", tmp_path / "backup")
    other.start(**SETTINGS).command("app", "add", "給与.example.org")
    doors.auth_request(other.visitor(), "xn--jhq076i", token)
    assert len(settled(other).events("app_opened")) == 2
    with other.context():
        assert len(list(history.matching(history.Filter(app="給与.example.org")))) == 2


def test_opened_apps_hide_nothing_in_a_users_activity(site, visitor, enrolled_user):
    for number in range(51):
        site.command("app", "add", f"a{number}.example.org")
    visitor.log_in(enrolled_user)
    for number in range(51):
        doors.auth_request(visitor, f"a{number}")
    settled(site)
    assert "Logged in" in visitor.get("/profile/activity").text


def test_a_use_counts_for_a_check_that_read_the_row_just_before_it_was_written(site, visitor, user):
    visitor.log_in(user)
    uses, [row] = Uses(site.context, pytest.fail), site.rows(Session)
    site.clock.advance(600)
    uses.note(row.id, None).join()
    assert (site.rows(Session)[0].last_seen_at, uses.unwritten(row.id)) == (site.clock.now,) * 2
