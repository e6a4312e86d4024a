"""After an upgrade the proxy only copies bytes, so nothing but a WebSocket may get one."""

import re
import sys

import pytest

from tests.support import proxies, wire
from tests.support.gate import FORWARDED, check, forward
from tests.support.programs import ROOT, Program, free_port, is_listening

H2C = {"Connection": "Upgrade, HTTP2-Settings", "HTTP2-Settings": "AAMAAABkAAQAAP__"}
WEBSOCKET = {
    "Connection": "keep-alive, Upgrade",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
    "Sec-WebSocket-Version": "13",
}
OTHERS = ["h2c", "H2C", "h2c, websocket", "websocket, h2c", "websocket/13", "TLS/1.0"]
# Two header lines.
MIXED = ["websocket\r\nUpgrade: h2c", "h2c\r\nUpgrade: websocket", "\r\nUpgrade: h2c"]


@pytest.fixture
def hypercorn(tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "hypercorn", "--bind", f"127.0.0.1:{port}"]
    program = Program([*command, "tests.support.upgrading_app:app"], tmp_path / "app", cwd=ROOT)
    program.wait_for(lambda: is_listening(port))
    assert wire.send(port, "app", b"/", H2C | {"Upgrade": "h2c"}).status == 101
    yield port
    program.kill()


@pytest.fixture
def behind(site, serve, hypercorn, tmp_path, request):
    """Starts a proxy before Hypercorn, and returns a function that asks for a public path."""

    def start(proxy, **options):
        port = free_port()
        settings = {"COOKIE_DOMAIN": "nidan.test", "TRUSTED_PROXIES": "127.0.0.1"}
        server = serve(site, BASE_URL=f"http://login.nidan.test:{port}", **settings)
        site.command("app", "add", "wiki.nidan.test", "--public-path", "/open")
        program = proxy(tmp_path / "proxy", port, False, "", server.port, hypercorn, **options)
        request.addfinalizer(program.kill)
        host = f"wiki.nidan.test:{port}"
        return lambda headers, path=b"/open": wire.send(port, host, path, headers)

    return start


@pytest.mark.parametrize("proxy", [proxies.nginx, proxies.caddy, proxies.traefik])
def test_the_proxy_files_upgrade_to_a_websocket_and_to_nothing_else(behind, proxy):
    ask = behind(proxy)
    for upgrade in OTHERS:
        answer = ask(H2C | {"Upgrade": upgrade})
        assert (upgrade, answer.status, answer.body) == (upgrade, 200, b"HTTP/1.1")
    for upgrade in MIXED:
        assert ask(H2C | {"Upgrade": upgrade}).status in (200, 400), upgrade
    for upgrade in ("websocket", "WebSocket"):
        assert ask(WEBSOCKET | {"Upgrade": upgrade}).status == 101
    assert ask(WEBSOCKET | {"Upgrade": "websocket"}, b"/closed").status == 401


def test_the_gate_refuses_what_an_older_caddyfile_passes_on(behind):
    ask = behind(proxies.caddy, edit=lambda text: re.sub(r".*[ -]Upgrade\b.*\n", "", text))
    assert {ask(H2C | {"Upgrade": upgrade}).status for upgrade in OTHERS} == {403}
    assert 101 not in {ask(H2C | {"Upgrade": upgrade}).status for upgrade in MIXED}
    assert ask(WEBSOCKET | {"Upgrade": "websocket"}).status == 101


def test_both_routes_refuse_other_upgrades_after_a_login_too(visitor, enrolled_user):
    visitor.log_in(enrolled_user)
    for upgrade, status in [("WEBSOCKET", 200), *((other, 403) for other in OTHERS)]:
        assert check(visitor, Upgrade=upgrade).status == status
        assert forward(visitor, FORWARDED | {"Upgrade": upgrade}).status == status
    assert "other than websocket" in visitor.page.text
