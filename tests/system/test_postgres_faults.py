"""A switchover, a pooler, a frozen server and an outage, with real ones."""

import os
import signal
from functools import partial

import psycopg
import pytest

from tests.support.postgres import Postgres
from tests.support.programs import free_port, in_parallel, wait_until

TOKEN = "a-token-for-metrics"
GATE = {"headers": {"X-Original-URL": "http://localhost/"}}
METRICS = {"headers": {"Authorization": f"Bearer {TOKEN}"}}


@pytest.fixture
def site(new_site, own_postgres):
    site = new_site(own_postgres.new_database()).start()
    site.command("app", "add", "localhost")
    return site


def doors_of(browser):
    return [
        lambda: browser.twin().get("/api/authz/auth-request", **GATE).status,
        lambda: browser.twin().get("/profile", follow=False).status,
        lambda: browser.twin().call("GET", "/api/2/myself").status,
        lambda: browser.twin().get("/readyz").status,
    ]


def answers(browser):
    return in_parallel(doors_of(browser))


def ask(url, query):
    with psycopg.connect(url, autocommit=True) as connection:
        return connection.execute(query).fetchone()[0]


def test_after_a_switchover_no_door_decides_by_the_old_primary(
    site, serve, own_postgres, enrolled_user, user, request
):
    standby = Postgres(standby_of=own_postgres)
    request.addfinalizer(standby.remove)
    old = site.fixed["DATABASE_URL"]
    both = old.replace(f":{own_postgres.port}/", f":{own_postgres.port},127.0.0.1:{standby.port}/")
    server = serve(site, DATABASE_URL=both)
    browser = server.visitor().log_in(enrolled_user)
    under_wsgi = browser.twin().turn_to(site.start(DATABASE_URL=both))
    assert answers(browser) == answers(under_wsgi) == [200] * 4

    own_postgres.set_read_only()
    assert answers(browser) == [503] * 4
    written = ask(old, "SELECT CAST(pg_current_wal_lsn() AS text)")
    wait_until(
        lambda: ask(standby.url_of("postgres"), f"SELECT pg_last_wal_replay_lsn() >= '{written}'")
    )
    standby.promote()
    assert site.command("user", "deactivate", "erin", DATABASE_URL=both).exit_code == 0

    assert answers(browser) == answers(under_wsgi) == [401, 302, 401, 200]
    assert server.visitor().log_in(user).logged_in


@pytest.mark.parametrize("other_host", ["", ",127.0.0.1:{free}"])
def test_a_read_only_server_opens_nothing_and_every_check_says_why(
    site, serve, own_postgres, enrolled_user, tmp_path, other_host
):
    port, others = f":{own_postgres.port}", other_host.format(free=free_port())
    site.fixed["DATABASE_URL"] = site.fixed["DATABASE_URL"].replace(port, port + others)
    server = serve(site, METRICS_TOKEN=TOKEN)
    browser = server.visitor().log_in(enrolled_user)
    assert answers(browser) == [200] * 4
    own_postgres.set_read_only()
    assert answers(browser) == [503] * 4
    assert browser.get("/readyz").text == "not ready: the database is read-only"
    assert 'cannot_write{cause="read_only"} 1' in browser.get("/metrics", **METRICS).text
    assert "read-only" in site.command("doctor").stdout
    assert site.command("backup", tmp_path / "backup").exit_code == 0
    own_postgres.set_read_only(False)
    assert answers(browser) == [200] * 4


def test_a_frozen_server_gives_503_and_is_used_again(site, serve, own_postgres, enrolled_user):
    browser = serve(site).visitor().log_in(enrolled_user)
    with own_postgres.frozen():
        assert answers(browser) == [503] * 4
        assert browser.get("/healthz").status == 200
    wait_until(lambda: answers(browser) == [200] * 4)


def test_a_request_that_gave_up_leaves_nothing_waiting(site, monkeypatch):
    monkeypatch.setattr("app.store.postgres.REQUEST_SECONDS", 0.5)
    url = site.fixed["DATABASE_URL"]
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
    with psycopg.connect(url) as holder:
        holder.execute("LOCK TABLE keys")
        assert site.visitor().get("/readyz").status == 503
        wait_until(lambda: ask(url, waiting) == 0)


@pytest.mark.parametrize(("mode", "size"), [("session", 20), ("transaction", 3)])
def test_behind_pgbouncer_a_rush_is_served(
    site, serve, own_postgres, enrolled_user, user, mode, size
):
    with own_postgres.pooler(mode, size) as port:
        url = site.fixed["DATABASE_URL"].replace(f":{own_postgres.port}/", f":{port}/")
        server = serve(site, workers=4, DATABASE_URL=url, DATABASE_CONNECTIONS=5)
        browser = server.visitor().log_in(enrolled_user)
        assert in_parallel(doors_of(browser) * 24) == [200] * 96
        login = {"username": "alice", "password": user.password}
        call = partial(server.visitor().call, "POST", "/tsv/1.0/authenticate", login)
        assert {answer.status for answer in in_parallel([call] * 8)} == {200}
        assert "already exists" not in server.stderr


def test_idle_connections_are_given_back(site, serve, enrolled_user):
    url, count = site.fixed["DATABASE_URL"], "SELECT count(*) FROM pg_stat_activity WHERE "
    browser = serve(site).visitor().log_in(enrolled_user)
    assert in_parallel(doors_of(browser) * 6) == [200] * 24
    gates = count + "query LIKE '%json_build' || '_array%' AND pid <> pg_backend_pid()"
    assert ask(url, gates) == 1
    wait_until(lambda: ask(url, gates) == 0)
    assert answers(browser) == [200] * 4


def test_a_worker_that_dies_during_an_outage_comes_back(site, serve, own_postgres, enrolled_user):
    server = serve(site)
    browser = server.visitor().log_in(enrolled_user)
    own_postgres.stop()
    [worker] = server.workers()
    os.kill(worker, signal.SIGKILL)
    server.wait_for(lambda: "answers 503 until it can" in server.stderr)
    wait_until(server.is_listening)
    assert [browser.get(path).status for path in ("/healthz", "/readyz", "/login")] == [
        200,
        503,
        503,
    ]
    own_postgres.start()
    wait_until(lambda: browser.get("/readyz").status == 200)
    assert answers(browser) == [200] * 4


def test_a_restore_on_another_node_hears_the_heartbeat(
    site, new_site, serve, own_postgres, user, tmp_path, monkeypatch
):
    site.command("backup", tmp_path / "backup")
    site.stop()
    monkeypatch.setattr("app.store.heartbeat._has_company", lambda _pooled: False)
    server, other = serve(site), new_site(site.fixed["DATABASE_URL"])
    wait_until(lambda: "heartbeat" in str(site.contents()["site_values"]))
    assert "Stop the server" in other.command("restore", "--force", tmp_path / "backup").stderr
    server.kill()
    monkeypatch.setattr("app.store.heartbeat.SILENT_AFTER_SECONDS", 0.5)
    assert other.command("restore", "--force", tmp_path / "backup").exit_code == 0
