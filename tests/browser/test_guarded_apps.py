import json
import re
import subprocess
from urllib.parse import unquote

import pytest

from tests.support import proxies
from tests.support.programs import free_port, require

FORGED = [
    "Remote-User: root",
    "remote-email: root@example.org",
    "Remote-Groups: wheel",
    "Remote_User: root",
    "Remote.User: root",
]


@pytest.fixture(
    params=[
        "nginx-http",
        "nginx-https-/auth",
        "caddy-http",
        "caddy-https-/auth",
        "traefik-http",
        "traefik-https-/auth",
    ]
)
def guarded(request, site, serve, echo_app, tmp_path):
    """Returns Nidan's server, and a function that gives an app's origin."""
    name, scheme, sub_path = f"{request.param}-".split("-")[:3]
    port = free_port()
    server = serve(
        site,
        BASE_URL=f"{scheme}://login.nidan.test:{port}{sub_path}",
        COOKIE_DOMAIN="nidan.test",
        TRUSTED_PROXIES="127.0.0.1",
    )
    proxy = getattr(proxies, name)(
        tmp_path / name, port, scheme == "https", sub_path, server.port, echo_app.port
    )
    yield server, lambda app: f"{scheme}://{app}.nidan.test:{port}"
    proxy.kill()


def remote(request):
    return sorted(
        (name.lower(), unquote(value))
        for name, value in request["headers"]
        if name.lower().startswith("remote") and value
    )


def curl(url, *headers, options=()):
    command = [
        require("curl"),
        "-sk",
        "--noproxy",
        "*",
        "--connect-to",
        "::127.0.0.1:",
        "-w",
        "\n%{http_code}",
    ]
    arguments = [*options, *(part for header in headers for part in ("-H", header)), url]
    return int(subprocess.check_output([*command, *arguments], text=True).splitlines()[-1])


def test_one_login_opens_the_apps_and_one_logout_closes_them(site, guarded, open_tab, echo_app):
    server, origin = guarded
    person = site.add_user(
        "青木 100%", name='Zoë "A+B", {Jr}', email="", groups=["開発 部", "ops"], enrolled=True
    )
    site.command("app", "add", "wiki.nidan.test")
    site.command("app", "add", "git.nidan.test", "--group", "OPS")
    identity = [
        ("remote-groups", "ops,開発 部"),
        ("remote-name", 'Zoë "A+B", {Jr}'),
        ("remote-user", "青木 100%"),
    ]

    tab, target = open_tab(server.base_url), "/a%2Fb/%E4%BA%8C?x=1&y=a%26b+c&next=/%3F"
    tab.go(f"{origin('wiki')}{target}#/report/42")
    tab.type_in(username=person.username, password="mistyped")
    tab.type_in(username=person.username, password=person.password)
    tab.press("Can't use your mobile device?")
    assert tab.page.url.endswith("#/report/42")
    tab.page.go_back()
    tab.type_in(code=person.next_code())
    assert tab.page.url == f"{origin('wiki')}{target}#/report/42"
    assert (json.loads(tab.text)["target"], remote(json.loads(tab.text))) == (target, identity)
    tab.go(origin("git"))
    assert remote(json.loads(tab.text)) == identity

    # What the app saw opens the gate, with no forged header, and nothing else.
    cookie = "Cookie: " + dict(echo_app.requests[-1]["headers"])["Cookie"]
    assert curl(origin("wiki"), cookie, *FORGED, options=["-d", "a=1"]) == 200
    assert remote(echo_app.requests[-1]) == identity
    assert curl(f"{server.base_url}/profile", cookie) == 302
    assert curl(f"{server.base_url}/rest/api/2/myself", cookie) == 401

    curl(origin("wiki"), cookie, "Connection: Remote-User", options=["--http1.1"])
    assert remote(echo_app.requests[-1]) == identity
    sideways = ["--http1.1", "--request-target", origin("wiki") + "/"]
    if (
        curl(
            origin("wiki"),
            cookie,
            "Host: git.nidan.test",
            "X-Forwarded-Host: git.nidan.test",
            options=sideways,
        )
        == 200
    ):
        assert "git.nidan.test" not in str(echo_app.requests[-1])
    # Which of two spellings wins depends on the other headers.
    for padding in ([], ["Z0: 1"], ["Z0: 1", "Z1: 1"]):
        wrong = ["-d", '{"username": "nobody", "password": "x"}']
        curl(
            f"{server.base_url}/rest/tsv/1.0/authenticate",
            "X_Forwarded_For: 192.0.2.9",
            *padding,
            options=wrong,
        )
    assert {event.address for event in site.events("wrong_password")} == {"127.0.0.1"}
    # Over HTTP/2, curl takes an answer that comes before the body is read for a broken stream.
    assert curl(origin("wiki"), "Accept: text/html", options=["--http1.1", "-d", "a=1"]) == 303

    assert curl(origin("wiki"), cookie, "Authorization: Bearer the-apps-own") == 200
    assert ("Authorization", "Bearer the-apps-own") in echo_app.requests[-1]["headers"]
    assert curl(origin("wiki"), f"Authorization: Bearer {site.token_for(person)}") == 200
    assert "nidan_pat_" not in str(echo_app.requests)

    site.command("app", "remove", "git.nidan.test")
    site.command("app", "add", "git.nidan.test", "--group", "others")
    reached = len(echo_app.requests)
    assert tab.go(origin("git")).status == 403
    assert "not in a group that may open this app" in tab.text
    tab.inspect("gate-refused")
    assert tab.go(origin("unlisted")).status == 403
    assert "not registered" in tab.text
    milder = [
        f"X-Original-URL: {origin('wiki')}/",
        "X-Forwarded-Host: wiki.nidan.test",
        "X_Forwarded_Host: wiki.nidan.test",
    ]
    assert curl(origin("git"), cookie, *milder) == 403
    assert "two different hosts" not in server.stderr
    assert (
        curl(
            origin("git"),
            cookie,
            "Host: wiki.nidan.test",
            options=["--http1.1", "--request-target", origin("git") + "/"],
        )
        == 403
    )

    tab.go(f"{server.base_url}/logout?next={origin('wiki')}/bye")
    tab.press("Log out")
    assert unquote(tab.page.url) == f"{server.base_url}/login?next={origin('wiki')}/bye"
    for app in ("wiki", "git"):
        tab.go(origin(app))
        assert tab.page.url.startswith(f"{server.base_url}/login?")
        assert curl(origin(app), cookie, *FORGED) == 401
    server.kill()
    assert curl(origin("wiki"), cookie) >= 500
    assert len(echo_app.requests) == reached


def test_the_apps_pages(site, serve, open_tab, sysadmin):
    tab = open_tab(serve(site).base_url, language="ja", dark=True, width=320)
    tab.go("/admin/apps/new")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    tab.inspect("admin-app")
    tab.type_in(host="wiki.example.org")
    tab.inspect("admin-apps")
    tab.press("Profile")
    tab.inspect("profile-apps")
    assert "wiki.example.org" in tab.text
    tab.go("/logout")
    tab.inspect("logout")


def test_tabs_that_waited_open_the_app_and_a_real_loop_is_named(
    site, serve, open_tab, user, echo_app
):
    site.command("app", "add", "localhost", "--allow-password-only")
    tab, app = open_tab(serve(site).base_url), f"http://localhost:{echo_app.port}/"
    login = f"{tab.base_url}/login?next={app}"
    tab.go(f"{login}#/x")
    waiting, tab.page = tab.page, tab.context.new_page()
    tab.go("/login")
    tab.log_in(user)
    # As after a restart of the browser, whose tabs outlast the count of them.
    tab.context.clear_cookies(name=re.compile("_tab_"))
    for _ in range(3):
        tab.go(login)
    waiting.reload()
    waiting.wait_for_url(f"{app}#/x")
    assert [tab.go(login).status for _ in range(4)] == [200, 200, 200, 403]
    tab.inspect("cookie-missing")
