import json
from contextlib import suppress

import psycopg
import pytest

from app.notices.audit import SERVER, record
from app.notices.events import Event
from app.store.database import transaction
from tests.support.programs import wait_until


def printed(site, capsys):
    site.do_chores()
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.both_databases
def test_a_server_prints_each_event_once_and_a_commands_too(site, serve, user):
    server = serve(site, workers=2, AUDIT_TO_STDOUT="true")
    server.visitor().log_in(user)
    listed = site.command("user", "list", "--json", AUDIT_TO_STDOUT="true").stdout
    assert len(json.loads(listed)) == 1
    site.command("user", "import", "-", stdin='username,name\n青木,"a ""b"""\n')
    wait_until(lambda: "users_imported" in server.stdout)
    lines = [json.loads(line) for line in server.stdout.splitlines() if line.startswith("{")]
    assert [(line["event"], line["subject"]) for line in lines] == [
        ("settings_changed", ""),
        ("login", "alice"),
        ("user_created", "青木"),
        ("users_imported", ""),
    ]
    assert set(lines[1]) == {"id", "time", "event", "actor", "subject", "address", "detail"}


def test_what_is_rolled_back_is_not_printed_and_nothing_is_unless_asked(site, user, capsys):
    assert printed(site, capsys) == []
    site.start(AUDIT_TO_STDOUT=True)
    with site.context(), suppress(ZeroDivisionError), transaction():
        record(Event.LOGIN, SERVER)
        raise ZeroDivisionError
    assert [line["event"] for line in printed(site, capsys)] == ["settings_changed"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_an_event_that_commits_after_a_later_one_is_not_missed(site, database_url, capsys):
    site.start(AUDIT_TO_STDOUT=True)
    printed(site, capsys)
    with psycopg.connect(database_url) as slow:
        slow.execute(
            "INSERT INTO audit_events (at, event, actor, actor_key, subject, subject_key, "
            "address, detail) VALUES (1800000000, 'login', '', '', '', '', '', '')"
        )
        site.add_user("alice")
        assert [line["event"] for line in printed(site, capsys)] == ["user_created"]
    assert [line["event"] for line in printed(site, capsys)] == ["login"]
    assert printed(site, capsys) == []
