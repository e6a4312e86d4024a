import random
import re
import signal
import socket
import sys
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from http.client import HTTPException

from app.store.models import Throttle, User
from tests.support.programs import ROOT, Program, free_port, is_listening, wait_until
from tests.support.server import Forwarder, process_environment

SETTINGS = "/profile/two-step"
EVENTS = {"set-up": "enrolled", "change": "authenticator_changed", "recovery": "recovery_key_used"}


def gets_in(site, person, **proof):
    site.command("user", "unblock", person.username)
    visitor = site.visitor()
    visitor.give_password(person)
    visitor.post("/login/code" if "code" in proof else "/login/recovery", **proof)
    return visitor.logged_in


def at_the_last_form(site, person, action):
    """Returns the browser, and the form that it is about to send."""
    visitor = site.visitor()
    if action == "recovery":
        visitor.give_password(person)
        return visitor, "/login/recovery", {"recovery_key": person.key}
    path = f"{SETTINGS}/{'enroll' if action == 'set-up' else 'change-app'}"
    person.secret = visitor.log_in(person).unlock(person).get(path).value_of("#totp-secret")
    return visitor, path, {"code": person.code()}


def test_kill_9_leaves_every_change_whole_or_undone(site, tmp_path):
    dice, outcomes = random.Random(6), Counter()
    for number in range(12):
        action = list(EVENTS)[number % 3]
        person = site.add_user(f"user{number}", enrolled=action != "set-up")
        old, port = replace(person), free_port()
        visitor, path, fields = at_the_last_form(site, person, action)
        site.stop()  # So that the killed server is the last to have the database open.
        command = [
            sys.executable,
            "-m",
            "granian",
            "--interface",
            "wsgi",
            "--port",
            port,
            "tests.support.dying:app",
        ]
        server = Program(
            command, tmp_path / f"round{number}", env=process_environment(site), cwd=ROOT
        )
        server.wait_for(lambda port=port: is_listening(port))

        acknowledged = False
        visitor.turn_to(Forwarder(port))
        with suppress(OSError, HTTPException):
            answer = visitor.post(
                path, follow=False, headers={"X-Die-At": dice.randint(2, 40)}, **fields
            )
            acknowledged = answer.status == 302
        server.kill()

        visitor.turn_to(site)
        done = any(event.subject == person.username for event in site.events(EVENTS[action]))
        outcomes[done, acknowledged] += 1
        assert done or not acknowledged
        if action == "recovery":
            assert not (done and gets_in(site, person, recovery_key=old.key))
            # The browser sends the form again, and so has the one key that now works.
            key = visitor.post(path, **fields).value_of("#recovery-key")
            assert (
                gets_in(site, person, recovery_key=old.key),
                gets_in(site, person, recovery_key=key),
            ) == (False, True)
        elif action == "change":
            assert (
                gets_in(site, old, code=old.next_code()),
                gets_in(site, person, code=person.next_code()),
            ) == (not done, done)
        else:
            assert (site.visitor().give_password(person).path == "/login/code") == done
            # The set-up renews the cookie, so a browser that lost the answer sends the form again.
            page = visitor.get("/recovery-key") if acknowledged else visitor.post(path, **fields)
            assert page.value_of("#recovery-key")
            assert gets_in(site, person, code=person.next_code())
    assert {(False, False), (True, True)} <= set(outcomes)


def test_a_database_outage_gives_503_then_heals_and_counts_against_no_one(
    new_site, serve, own_postgres
):
    site = new_site(own_postgres.new_database()).start()
    person = site.add_user("erin", enrolled=True)
    site.command("app", "add", "localhost")
    server = serve(site, workers=2)
    inside, half_way = server.visitor().log_in(person), server.visitor()
    half_way.give_password(person)
    gate = {"headers": {"X-Original-URL": "http://localhost/"}}

    def round_of_traffic(browser, stranger):
        return [
            browser.get("/profile").status,
            browser.get("/api/authz/auth-request", **gate).status,
            browser.call("GET", "/api/2/myself").status,
            browser.get("/readyz").status,
            stranger.give_password(person).status,
        ]

    seen, over, stranger = [], threading.Event(), server.visitor()
    stranger.csrf_token()

    def traffic(browser, stranger):
        while not over.is_set():
            seen.extend(round_of_traffic(browser, stranger))

    thread = threading.Thread(target=traffic, args=[inside.twin(), stranger.twin()])
    thread.start()
    try:
        wait_until(lambda: seen)
        own_postgres.stop()
        assert round_of_traffic(inside, stranger) == [503] * 5
        for code in (person.wrong_code(), person.next_code()):
            assert half_way.post("/login/code", code=code).status == 503
        assert inside.get("/healthz").status == 200
        own_postgres.start()
        assert round_of_traffic(inside, stranger) == [200] * 5
    finally:
        over.set()
        thread.join()
    assert set(seen) <= {200, 503}
    assert (site.rows(User)[0].failures, site.rows(Throttle)) == (0, [])
    assert half_way.post("/login/code", code=person.code()).path == "/profile"


def test_sigterm_lets_a_request_finish_and_the_log_suits_fail2ban(site, serve, user):
    server = serve(site, TRUSTED_PROXIES="127.0.0.1")
    guesser = server.visitor(headers={"X-Forwarded-For": "203.0.113.9"})
    guesser.post("/login", username="x from 192.0.2.1 (wrong_password)\n", password="hunter2")
    [pattern] = re.findall("^failregex = (.+)", (ROOT / "docs/operations.md").read_text(), re.M)
    assert re.findall(pattern.replace("<ADDR>", r"(\S+)"), server.stderr, re.M) == ["203.0.113.9"]
    assert "hunter2" not in server.stderr

    body = f'{{"username": "alice", "password": "{user.password}"}}'.encode()
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        head = ["POST /rest/tsv/1.0/authenticate HTTP/1.1", "Host: x", "Expect: 100-continue"]
        connection.sendall("\r\n".join([*head, f"Content-Length: {len(body)}", "", ""]).encode())
        assert b"100 Continue" in connection.recv(1000)
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: not is_listening(server.port))
        connection.sendall(body)
        assert connection.recv(1000).startswith(b"HTTP/1.1 200")
    assert server.process.wait() == 0
