"""`nidan serve` as a process, by itself and behind the proxy files as they are shipped."""

import http.client
import io
import json
import random
import resource
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace
from urllib.parse import parse_qs, unquote, unquote_to_bytes, urlsplit

import psycopg
import pytest
from sqlalchemy import insert

from app.gate import native
from app.notices import audit
from app.notices.events import Event
from app.store import bulk
from app.store.database import db, transaction
from app.store.models import Group, Membership, Session
from tests.support import proxies, wire
from tests.support.gate import SETTINGS, WIKI, check
from tests.support.programs import (
    ROOT,
    Program,
    free_port,
    in_parallel,
    is_listening,
    run_coroutine,
    wait_until,
)
from tests.support.relay import Relay
from tests.support.server import NIDAN, Forwarder, process_environment

# Nothing listens on this port: it is the outer side of a port mapping.
LOGIN_HOST, APP_HOST = "login.nidan.test:8443", "wiki.nidan.test:8443"
MAPPED = SETTINGS | {"BASE_URL": f"https://{LOGIN_HOST}", "COOKIE_DOMAIN": "nidan.test"}
GATE = b"/api/authz/auth-request"


def odd_requests(own, count):
    dice = random.Random(13)
    for _ in range(count):
        names = dice.sample(wire.HEADERS, 4)
        headers = {name: wire.odd_text(dice) for name in names if name != "Authorization"}
        yield wire.odd_target(dice), headers | {"Cookie": wire.among_odd_cookies(dice, own)}


def hold_up_to_odd_requests(port, own, count):
    for target, headers in odd_requests(own, count):
        assert wire.send(port, LOGIN_HOST, b"/profile", headers).status == 200, headers
        asked = headers | {"X-Original-URL": b"https://wiki.example.org" + target}
        assert wire.send(port, "gate", GATE, asked).getheader("Remote-User") == "erin", asked


def guess_from(site, send, headers):
    """Return the address that the audit log gives a wrong password."""
    body = json.dumps({"username": f"nobody{len(site.events())}", "password": "x"}).encode()
    headers = headers | {"Content-Length": str(len(body))}
    send(LOGIN_HOST, b"/rest/tsv/1.0/authenticate", headers, method="POST", body=body)
    return site.events("wrong_password")[-1].address


def _a_chunked_body_is_never_cut_short(port):
    headers = {"Transfer-Encoding": "chunked", "Content-Type": "application/x-www-form-urlencoded"}
    for path, size, status in [
        (b"/rest/tsv/1.0/authenticate", 2**16, 401),
        (b"/rest/tsv/1.0/authenticate", 2**16 + 1, 413),
        (b"/login", 2**16 + 1, 413),
    ]:
        body = b"%x\r\n%s\r\n0\r\n\r\n" % (size, b'{"username": "a", "password": "b"}'.ljust(size))
        assert wire.send(port, "x", path, headers, method="POST", body=body).status == status


@pytest.fixture
def in_1000_groups(site, enrolled_user):
    names = [f"{number:04},{'営業本部' * 6}" for number in range(1000)]
    with site.context(), transaction():
        db.session.execute(insert(Group), [{"key": name, "name": name} for name in names])
        rows = [{"user_id": enrolled_user.id, "group_key": name} for name in names]
        db.session.execute(insert(Membership), rows)
    return names


def test_no_cookie_header_or_url_changes_the_outcome(site, serve, enrolled_user, clock):
    server = serve(site, **SETTINGS)
    visitor = server.visitor().log_in(enrolled_user)
    hold_up_to_odd_requests(server.port, wire.cookies_of(visitor), 100)

    send = partial(wire.send, server.port)
    every_byte = {"X-Forwarded-For": wire.HEADER_BYTES.strip() + b", 192.0.2.7"}
    assert guess_from(site, send, every_byte) == "192.0.2.7"
    assert guess_from(site, send, {"X_Forwarded_For": "192.0.2.8"}) == "127.0.0.1"

    # Questions that share a read get their own answers.
    token = {"Authorization": f"Bearer {site.token_for(enrolled_user)}"}
    clock.advance(300)
    asked = [
        partial(check, visitor.twin()),
        partial(check, server.visitor()),
        partial(check, visitor.twin(), "https://other.example.org/"),
        partial(check, server.visitor(), **token),
    ]
    assert [answer.status for answer in in_parallel(asked * 8)] == [200, 401, 403, 200] * 8
    wait_until(lambda: site.rows(Session)[0].last_seen_at == clock.now)
    assert "Traceback" not in server.stderr


def test_bodies_of_every_size_cross_the_bridge(site, serve, sysadmin):
    with site.context(), transaction():
        rows = [audit.row(Event.LOGIN, audit.SERVER, (None, "", ""), "x" * 200)] * 2000
        bulk.insert(db.session.connection(), "audit_events", list(audit.COLUMNS), rows)
    server = serve(site)
    admin = server.visitor().log_in(sysadmin).unlock(sysadmin)
    assert admin.get("/admin/audit/export").html.count("x" * 200) == 2000
    table = "username,name\n" + "".join(f"user{n},{'n' * 140}\n" for n in range(999))
    upload = (io.BytesIO(table.encode()), "users.csv")
    assert "999" in admin.post("/admin/users/import", file=upload).text

    post = partial(wire.send, server.port, "x", b"/rest/tsv/1.0/authenticate", method="POST")
    body = json.dumps({"username": "sam", "password": "wrong"}).encode()
    chunks = b"".join(b"1\r\n%c\r\n" % byte for byte in body) + b"0\r\n\r\n"
    assert post({"Transfer-Encoding": "chunked"}, body=chunks).status == 401
    assert post({"Content-Length": f"{len(body):05000}"}, body=body).status == 401
    assert post({"Content-Length": "70000"}).status == 413
    assert post({"Transfer-Encoding": "chunked"}, body=b"zz\r\n").status == 400
    _a_chunked_body_is_never_cut_short(server.port)
    # More senders stall than there are threads, and then leave.
    with site.unchanged(), ExitStack() as stack:
        for _ in range(70):
            line = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            head = b"POST /rest/tsv/1.0/authenticate HTTP/1.1\r\nContent-Length: 99\r\n\r\n"
            line.sendall(head + body)
        assert admin.get("/healthz").status == 200
    assert "Traceback" not in server.stderr


@pytest.mark.parametrize("start", [proxies.nginx, proxies.caddy, proxies.traefik])
def test_the_proxy_files_hold_up_over_https_behind_a_port_mapping(
    start, site, serve, enrolled_user, in_1000_groups, echo_app, tmp_path, monkeypatch
):
    monkeypatch.setattr(http.client, "_MAXLINE", 2**20)
    site.command("app", "add", "wiki.nidan.test", "--allow-preflight", "--public-path=/static/*")
    server = serve(site, **MAPPED)
    own = wire.cookies_of(server.visitor().log_in(enrolled_user))
    port = free_port()
    proxy = start(tmp_path / start.__name__, port, True, "", server.port, echo_app.port)
    try:
        send = partial(wire.send, port, tls=True)
        _odd_requests_pass(send, own, echo_app, in_1000_groups)
        _only_what_is_open_passes(send, own, echo_app)
        _nothing_rides_on_what_is_open(send, echo_app)
        token = {"Authorization": b"Bearer \xa0" + site.token_for(enrolled_user).encode()}
        assert send(APP_HOST, b"/", token).status == 200
        assert "nidan_pat_" not in str(echo_app.requests)
        forged = {"X-Forwarded-For": "é"}
        assert guess_from(site, partial(send, source="127.0.0.2"), forged) == "127.0.0.2"
    finally:
        proxy.kill()


@pytest.mark.parametrize("start", [proxies.nginx, proxies.caddy])
def test_a_sub_path_without_its_slash_leads_on_and_keeps_the_public_port(start, tmp_path):
    port, unused = free_port(), free_port()
    proxy = start(tmp_path / "proxy", port, True, "/auth", unused, unused)
    try:
        assert wire.send(port, LOGIN_HOST, b"/auth", tls=True).getheader("Location") == "/auth/"
    finally:
        proxy.kill()


def _odd_requests_pass(send, own, echo_app, groups):
    for target, headers in odd_requests(own, 15):
        assert send(LOGIN_HOST, b"/profile/sessions", headers).status == 200, headers
        assert send(APP_HOST, target, headers).status == 200, (target, headers)
        stranger = send(APP_HOST, target, {"Accept": "text/html", "Cookie": "city=東京"})
        [wanted] = parse_qs(urlsplit(stranger.getheader("Location")).query)["next"]
        assert wanted.startswith(f"https://{APP_HOST}/x")
        path, mark, query = target.partition(b"?")
        spellings = target, path + mark + query.replace(b";", b"&")  # The second is Traefik's.
        assert unquote_to_bytes(wanted).endswith(tuple(map(unquote_to_bytes, spellings)))
    assert (
        send(APP_HOST, b"/", {"Cookie": b"; ".join([b"big=" + b"a" * 20_000, *own])}).status == 200
    )
    seen = dict(echo_app.requests[-1]["headers"])
    assert [unquote(name) for name in seen["Remote-Groups"].split(",")] == groups
    assert seen["Host"] == APP_HOST


def _only_what_is_open_passes(send, own, echo_app):
    preflight = {"Origin": "https://git.nidan.test", "Access-Control-Request-Method": "POST"}
    forged = dict.fromkeys(("Remote-User", "Remote_User", "Remote.User", "REMOTE~GROUPS"), "root")
    forged |= {"Cookie": b"; ".join(own)}
    for method, target, headers in [("OPTIONS", b"/a", preflight), ("GET", b"/static/a", {})]:
        assert send(APP_HOST, target, headers | forged, method=method).status == 200
        seen = echo_app.requests[-1]["headers"]
        assert [value for name, value in seen if name.lower().startswith("remote") and value] == []
    claims = preflight | {
        **dict.fromkeys(("X-Original-Method", "X-Forwarded-Method"), "OPTIONS"),
        **{"X-Forwarded-Uri": "/static/a", "X-Original-URL": f"https://{APP_HOST}/static/a"},
    }
    for target in (b"/a", b"/static/../a", b"/static/%2e%2e/a", b"/static/..%2Fa"):
        assert send(APP_HOST, target, claims).status == 401, target
    if send(APP_HOST, b"/static//a", claims).status != 401:  # Traefik tidies it, for both.
        assert echo_app.requests[-1]["target"] == "/static/a"


def _nothing_rides_on_what_is_open(send, echo_app):
    def preflight(headers, body=b""):
        usual = {"Origin": "https://git.nidan.test", "Access-Control-Request-Method": "POST"}
        return send(APP_HOST, b"/a", usual | headers, method="OPTIONS", body=body).status

    reached = len(echo_app.requests)
    assert preflight({"Content-Length": "1"}, b"a") in (400, 401)
    assert preflight({"Transfer-Encoding": "chunked"}, b"3\r\na=1\r\n0\r\n\r\n") in (400, 401)
    assert preflight({"Connection": "Upgrade", "Upgrade": "websocket"}) in (400, 401)
    assert preflight({"X-HTTP-Method-Override": "POST"}) == 401
    assert preflight({"Content-Type": "text/plain"}) == 401
    assert len(echo_app.requests) == reached

    assert preflight({"Content-Length": "0", "X_HTTP_Method_Override": "closed"}) == 200
    names = ["X-Original-URL", "X-Original-URI", "X-Rewrite-URL", "X_Original_URL", "X.Rewrite.URL"]
    paths = dict.fromkeys([*names, "X-Forwarded-Uri", "X-Forwarded-Prefix"], "/closed")
    assert send(APP_HOST, b"/static/a", paths).status == 200
    assert "closed" not in str(echo_app.requests[reached:])


def test_another_wsgi_server_serves_the_pages_and_the_gate(site, enrolled_user, tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "gunicorn", "--no-control-socket", "-b", f"127.0.0.1:{port}"]
    environment = process_environment(site, **SETTINGS)
    server = Program([*command, "wsgi:app"], tmp_path / "gunicorn", env=environment, cwd=ROOT)
    try:
        server.wait_for(lambda: is_listening(port))
        visitor = site.visitor().turn_to(Forwarder(port)).log_in(enrolled_user)
        hold_up_to_odd_requests(port, wire.cookies_of(visitor), 20)
        _a_chunked_body_is_never_cut_short(port)
    finally:
        server.kill()


@pytest.mark.parametrize("hard_limit", [1024, 8192])
def test_a_low_file_limit_fails_no_request_and_workers_end_with_a_killed_server(
    site, serve, hard_limit
):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    script = f'ulimit -S -n 1024 && ulimit -H -n {hard_limit} && cd "$0" && exec "$@"'
    server = serve(site, command=["sh", "-c", script, ROOT, *NIDAN])
    with ExitStack() as stack:
        lines = [http.client.HTTPConnection("127.0.0.1", server.port, 60) for _ in range(1100)]
        for line in lines:
            line.connect()
            stack.callback(line.close)
        # Past a hard limit, the last connections wait for their turn.
        for line in (lines[0], lines[500 if hard_limit == 1024 else -1]):
            line.request("GET", "/login")
            assert line.getresponse().status == 200
        server.process.send_signal(signal.SIGKILL)
        wait_until(lambda: not is_listening(server.port))
    wait_until(lambda: not server.has_processes())


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_silent_database_shuts_the_gate_and_stalls_nothing_else(
    site, serve, enrolled_user, database_url, postgres
):
    with Relay(postgres.port) as relay, ThreadPoolExecutor(1) as background:
        url = database_url.replace(f":{postgres.port}/", f":{relay.port}/")
        server = serve(site, **SETTINGS, DATABASE_URL=url)
        visitor = server.visitor().log_in(enrolled_user)
        assert check(visitor).status == 200
        with psycopg.connect(database_url, autocommit=True) as connection:
            connection.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                "WHERE query LIKE '%json_build_array%' AND pid <> pg_backend_pid()"
            )
        assert check(visitor).status == 200

        relay.fall_silent()
        stuck = background.submit(check, visitor.twin(), WIKI)
        assert (visitor.get("/healthz").status, check(visitor, "nonsense").status) == (200, 403)
        assert not stuck.done()
        assert stuck.result().status == 503
        # The old connections stay silent for good, as after a failover.
        wait_until(lambda: check(visitor).status == 200)


def test_the_loop_hands_a_read_that_fails_at_once_to_the_thread():
    def locked(_questions):
        raise TimeoutError

    def in_thread(questions):
        return [threading.current_thread().name for _ in questions]

    async def ask(at_once):
        checks = (SimpleNamespace(ask_all=ask_all) for ask_all in (in_thread, at_once))
        return await native._Batches(next(checks), print, next(checks)).ask("question")

    assert (run_coroutine(ask(locked)), run_coroutine(ask(in_thread))) == ("gate", "loop_0")
