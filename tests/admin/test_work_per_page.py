"""What a page or an export asks of the database does not grow faster than what it shows."""

import csv
from contextlib import contextmanager

from sqlalchemy import event

from app.accounts import users
from app.notices.audit import Actor, record
from app.notices.events import Event
from app.store.database import db, transaction
from tests.support.relying_party import RelyingParty


@contextmanager
def statements(site):
    def note(_connection, _cursor, text, values, *_):
        seen.append((text, values))

    seen = []
    with site.context():
        engine = db.engine
    event.listen(engine, "before_cursor_execute", note)
    yield seen
    event.remove(engine, "before_cursor_execute", note)


def test_the_list_of_apps_takes_as_many_queries_for_many_as_for_one(site, admin_browser):
    counts = []
    for number in range(3):
        site.command("app", "add", f"app{number}.example.org", "--group", f"g{number}")
        RelyingParty(site, f"client{number}", groups=["nobody"])
        with statements(site) as seen:
            assert admin_browser.get("/admin/apps").text.count("No one is in") == 2 * number + 2
        counts.append(len(seen))
    assert len(set(counts)) == 1


def test_thousands_of_lines_of_groups_are_refused_unread(site, admin_browser, user):
    with statements(site) as seen:
        page = admin_browser.post(f"/admin/users/{user.id}", groups="a\n" * 15_000)
    assert ("at most 50 groups" in page.text, len(seen) < 50) == (True, True)


def test_a_renamed_users_export_is_whole_and_reads_each_batch_from_an_index(
    site, admin_browser, user, clock, monkeypatch
):
    monkeypatch.setattr("app.store.paging.BATCH_SIZE", 4)
    for old, new in [("alice", "alicia"), ("alicia", "ali")]:
        with site.context(), transaction():
            for number in range(5):
                record(Event.LOGIN, Actor(old), users.find(old), f"{old}{number}")
        clock.advance(1)
        site.command("user", "edit", old, "--username", new)
    expected = [f"{name}{number}" for name in ("alice", "alicia") for number in range(5)][::-1]
    for query in ("subject=ali", "actor=ali", "actor=ali&subject=ali"):
        with statements(site) as seen:
            rows = csv.DictReader(
                admin_browser.get(f"/admin/audit/export?{query}").html.splitlines()
            )
        assert [row["detail"] for row in rows if row["event"] == "login"] == expected
        with site.context():
            explain = db.session.connection().exec_driver_sql
            plans = [explain(f"EXPLAIN QUERY PLAN {s}", v).all() for s, v in seen if "LIMIT" in s]
        assert plans
        assert "TEMP B-TREE" not in str(plans)
