"""The bridge by itself, for what no page of Nidan's can be made to do."""

import asyncio
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.http import bridge, waiting
from tests.support.programs import run_coroutine

SCOPE = {
    **{"method": "GET", "raw_path": b"/", "query_string": b"", "headers": [], "scheme": "http"},
    **{"client": ("127.0.0.1", 1), "server": ("127.0.0.1", 2), "http_version": "1.1"},
}


def bodies_from(app, requests=1):
    """Ask at once, as clients that leave when they have their first piece."""
    bridged, sent = bridge.to_asgi(app, threads=8), []

    async def receive():
        return {"type": "http.disconnect"}

    async def send(message):
        sent.append(message)

    async def ask():
        await asyncio.gather(*(bridged(SCOPE, receive, send) for _ in range(requests)))

    # Playwright may be running a loop in this thread.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, ask()).result()
    return [message["body"] for message in sent if "body" in message]


def test_as_many_requests_as_there_are_threads_can_wait_at_once():
    together, seen = threading.Barrier(8, timeout=30), set()

    def app(_environ, start_response):
        together.wait()
        seen.add(threading.get_ident())
        start_response("200 OK", [])
        return [b"done"]

    assert (bodies_from(app, requests=24), len(seen)) == ([b"done"] * 24, 8)


def test_a_stream_ends_when_its_client_leaves():
    count = itertools.count()

    def app(_environ, start_response):
        start_response("200 OK", [])
        return (b"x" * 70_000 for _ in itertools.islice(count, 1000))

    assert bodies_from(app)
    assert next(count) < 10


def test_an_error_reaches_the_server():
    with pytest.raises(ZeroDivisionError):
        bodies_from(lambda *_: 1 / 0)


def statuses_of_stalled(app, *requests):
    """Send these requests' first byte, and then nothing. Returns each status as it comes."""
    bridged, seen = bridge.to_asgi(app, threads=2), []

    async def ask(number, length, padding):
        pieces = [{"type": "http.request", "body": b"a", "more_body": True}]

        async def receive():
            return pieces.pop() if pieces else await asyncio.Future()

        async def send(message):
            seen.extend([(number, message["status"])] if "status" in message else [])

        headers = [(b"content-length", b"%d" % length), (b"x", b"x" * padding)]
        await bridged(SCOPE | {"method": "POST", "headers": headers}, receive, send)

    async def all_at_once():
        await asyncio.gather(*(ask(number, *request) for number, request in enumerate(requests)))

    run_coroutine(all_at_once())
    return seen


def test_forms_that_wait_are_given_up_in_time_and_sooner_if_they_hold_too_much(monkeypatch):
    monkeypatch.setattr(waiting, "BODY_SECONDS", 0.05)
    monkeypatch.setattr(waiting, "MOST_BYTES", 1_000_000)
    evicted = []
    monkeypatch.setattr(asyncio.Timeout, "reschedule", _noting(evicted))
    assert dict(statuses_of_stalled(None, *[(100, 100_000)] * 5)) == dict.fromkeys(range(5), 408)
    assert evicted.count(0) == 2


def _noting(moments, reschedule=asyncio.Timeout.reschedule):
    return lambda deadline, when: (moments.append(when), reschedule(deadline, when))[1]


def test_an_upload_that_stalls_gives_its_thread_back(site, admin_browser, monkeypatch):
    monkeypatch.setattr(bridge, "SILENCE_SECONDS", 0.05)

    def upload(environ, start_response):
        cookies = "; ".join(f"{cookie.key}={cookie.value}" for cookie in admin_browser.cookies)
        own = {"PATH_INFO": "/admin/users/import", "HTTP_COOKIE": cookies}
        return site(
            environ | own | {"CONTENT_TYPE": "multipart/form-data; boundary=b"}, start_response
        )

    assert statuses_of_stalled(upload, (1_000_000, 0)) == [(0, 400)]


def test_those_that_wait_for_a_thread_are_bounded_too(monkeypatch):
    monkeypatch.setattr(waiting, "MOST_BYTES", 200_000)
    monkeypatch.setattr(bridge, "SILENCE_SECONDS", 0.05)

    def refuse(environ, start_response):
        with pytest.raises(TimeoutError):
            environ["wsgi.input"].read()
        start_response("413 Too Large", [])
        return []

    statuses = [status for _number, status in statuses_of_stalled(refuse, *[(70_000, 0)] * 20)]
    assert statuses == [503] * 15 + [413] * 5
