"""The morning rush: typing errors, forms that stall, a long import, and a server that drains."""

import json
import resource
import signal
import socket
import sqlite3
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from app.store import write_lock
from tests.support import wire
from tests.support.programs import ROOT, require, wait_until
from tests.support.server import NIDAN
from tests.support.site import PASSWORD, Person

OFFICE = "192.0.2.7"
GATE = {"X-Original-URL": "http://localhost/"}


def mistype(site, name):
    return site.visitor(address=OFFICE).post("/login", username=name, password="typo").status


@pytest.mark.both_databases
def test_an_offices_typing_errors_do_not_add_up_but_a_sprayers_guesses_do(site, monkeypatch):
    monkeypatch.setattr("app.accounts.throttle.BY_ADDRESS", 4)
    people = [site.add_user(f"user{number}") for number in range(6)]
    for person in people:
        assert [mistype(site, person.username) for _ in range(2)] == [200, 200]
        site.visitor(address=OFFICE).log_in(person)
    for guess in range(3):
        assert mistype(site, f"victim{guess}") == 200
        site.visitor(address=OFFICE).log_in(people[0])
    assert [mistype(site, "victim") for _ in range(2)] == [200, 429]


def test_failures_of_an_earlier_hour_buy_no_guesses(site, user, clock, monkeypatch):
    monkeypatch.setattr("app.accounts.throttle.BY_ADDRESS", 4)
    mistype(site, "someone")
    clock.advance(1800)
    assert [mistype(site, "alice") for _ in range(2)] == [200, 200]
    clock.advance(1800)
    assert [mistype(site, f"victim{guess}") for guess in range(3)] == [200] * 3
    site.visitor(address=OFFICE).log_in(user)
    assert [mistype(site, "victim") for _ in range(2)] == [200, 429]


@pytest.mark.parametrize("by", ["page", "command"])
def test_a_blocked_address_is_named_and_can_be_lifted(site, admin_browser, user, monkeypatch, by):
    monkeypatch.setattr("app.accounts.throttle.BY_ADDRESS", 1)
    mistype(site, "someone")
    still = f"The address {OFFICE} is still blocked"
    assert still in site.command("user", "unblock", "alice").stdout
    assert still in admin_browser.post(f"/admin/users/{user.id}/unblock").text
    ada = site.add_user("ada", "admin")
    plain = site.visitor().log_in(ada).unlock(ada)
    assert "Lift the block" not in plain.get("/admin/overview").text
    assert plain.post("/admin/overview/unblock", address=OFFICE).status == 403
    if by == "page":
        page = admin_browser.get("/admin/overview")
        for _double_click in range(2):
            admin_browser.page = page
            assert "is lifted" in admin_browser.submit("Lift the block").text
    else:
        assert still not in site.command("user", "unblock", "alice", "--address", OFFICE).stdout
    assert site.visitor(address=OFFICE).log_in(user).logged_in
    assert [event.detail for event in site.events("unblocked") if not event.subject] == [OFFICE]


def test_forms_that_stall_leave_room_for_everyone_else(site, serve, user):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    script = 'ulimit -n 1024 && cd "$0" && exec "$@"'  # So the worker takes 768 connections.
    server = serve(site, command=["sh", "-c", script, ROOT, *NIDAN])
    with ExitStack() as stack:
        lines = []
        for _ in range(900):
            lines.append(stack.enter_context(socket.create_connection(("127.0.0.1", server.port))))
            lines[-1].sendall(b"POST /login HTTP/1.1\r\nHost: x\r\nContent-Length: 60000\r\n\r\na")
        assert wire.send(server.port, "x", b"/healthz").status == 200
        assert wire.send(server.port, "x", b"/api/authz/auth-request", GATE).status == 403
        assert server.visitor().log_in(user).logged_in
        lines[0].settimeout(10)
        assert lines[0].recv(100).startswith(b"HTTP/1.1 408")


@pytest.fixture
def long_import(site):
    """Another process holds SQLite's write lock from `begin` until `end`."""
    with closing(sqlite3.connect(site.home / "nidan.db", isolation_level=None)) as connection:
        yield SimpleNamespace(
            begin=lambda: connection.execute("BEGIN IMMEDIATE"),
            end=lambda: connection.execute("ROLLBACK"),
        )


def test_while_the_write_lock_is_held_a_server_starts_and_probes_answer(
    site, serve, user, long_import
):
    long_import.begin()
    server = serve(site)
    body = json.dumps({"username": "alice", "password": PASSWORD}).encode()
    head = "POST /rest/tsv/1.0/authenticate HTTP/1.1\r\nHost: x\r\n"
    head += f"Content-Length: {len(body)}\r\n\r\n"
    with ExitStack() as stack:
        # In batches, since a flood is refused at the hash, and would hold no thread.
        for _batch in range(3):
            for _ in range(30):
                line = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
                line.sendall(head.encode() + body)
            assert [server.visitor().get(path).status for path in ("/healthz", "/readyz")] == [
                200
            ] * 2
        long_import.end()
        assert line.recv(100).split()[1] in (b"200", b"503")
        assert server.visitor().log_in(Person(site.clock, 0, "alice")).logged_in


@pytest.mark.parametrize("step", ["login", "set-up"])
def test_a_code_is_judged_by_when_it_arrived(
    site, visitor, user, clock, long_import, monkeypatch, step
):
    if step == "login":
        visitor.give_password(site.enroll(user))
    else:
        page = visitor.log_in(user).unlock(user).get("/profile/two-step/enroll")
        user.secret = page.value_of("#totp-secret")
    code, waits = user.next_code(), threading.Event()
    monkeypatch.setattr(
        write_lock, "time", SimpleNamespace(monotonic=lambda: 0, sleep=lambda _: waits.set())
    )
    clock.advance(59)
    long_import.begin()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(visitor.submit, code=code)
        assert waits.wait(30)
        clock.advance(15)
        long_import.end()
        assert answer.result().path == ("/profile" if step == "login" else "/recovery-key")


def test_the_gates_refusal_of_a_head_has_no_body(site, serve):
    command = [require("curl"), "-sSI", "--noproxy", "*", "--http2-prior-knowledge"]
    url = f"http://127.0.0.1:{serve(site).port}/api/authz/auth-request"
    assert subprocess.check_output([*command, url], text=True).startswith("HTTP/2 403")
    assert site.visitor().request("HEAD", "/api/authz/auth-request").html == ""


def test_after_sigterm_it_is_not_ready_but_serves_until_it_has_drained(site, serve, user):
    server = serve(site, workers=2, DRAIN_SECONDS=600)
    server.process.send_signal(signal.SIGTERM)
    wait_until(lambda: server.visitor().get("/readyz").status == 503)
    assert {server.visitor().get("/readyz").text for _ in range(8)} == {
        "not ready: the server is stopping"
    }
    assert server.visitor().log_in(user).logged_in
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(30) == 0

    brief = serve(site, DRAIN_SECONDS=1)
    brief.process.send_signal(signal.SIGTERM)
    assert brief.process.wait(30) == 0
