"""OpenID Connect in Chromium, with a real Apache on another domain."""

import json
from urllib.parse import urlencode

import pytest

from app.store.models import ClientSession
from tests.support.apache import Apache
from tests.support.programs import free_port, wait_until
from tests.support.relying_party import RelyingParty, use_real_time

LOOKS = {"": {}, "/auth": {"language": "ja", "dark": True, "width": 320}}


@pytest.fixture
def apache():
    server = Apache()
    yield server
    server.stop()


@pytest.mark.parametrize("sub_path", LOOKS, ids=["English", "Japanese under a sub-path"])
def test_apache_follows_a_login_a_logout_and_a_deactivation(
    site, serve, open_tab, apache, clock, sub_path
):
    use_real_time(clock)
    sysadmin = site.add_user("sam", "sysadmin", enrolled=True)
    olga, port = site.add_user("olga", groups=["ops"], enrolled=True), free_port()
    server = serve(site, port=port, BASE_URL=f"http://localhost:{port}{sub_path}")
    admin, tab = (open_tab(server.base_url, **LOOKS[sub_path]) for _ in range(2))
    admin.go("/admin/clients/new")
    admin.log_in(sysadmin)
    admin.type_in(code=sysadmin.next_code())
    admin.inspect("client-new")
    admin.press("Apache")
    admin.inspect("client-preset")
    admin.type_in(address=apache.origin)
    admin.inspect("client-credentials")
    apache.start(admin.page.inner_text("#recipe"))
    admin.press("Done")
    admin.inspect("admin-apps-of-both-kinds")
    admin.press("Edit")
    admin.inspect("client-edit")
    # Only the browser knows wiki.test.
    backchannel = admin.page.input_value("#backchannel_logout_uri")
    admin.fill(logout_redirect_uris=f"{apache.origin}/bye.txt")
    admin.type_in(backchannel_logout_uri=backchannel.replace("wiki.test", "127.0.0.1"))

    def visit(path):
        return tab.go(f"{apache.origin}/{path}")

    def log_in():
        visit("page.txt")
        assert "Apache" in tab.text
        tab.log_in(olga)
        assert (tab.page.url, tab.text) == (f"{apache.origin}/page.txt", "This is page.")

    def held(more=""):
        return json.loads(visit(f"redirect_uri?info=json{more}").text())

    log_in()
    assert [visit(f"{group}.txt").status for group in ("ops", "admins")] == [200, 401]
    first = held()
    assert first["userinfo"]["preferred_username"] == "olga"
    assert held("&access_token_refresh_interval=0")["access_token"] != first["access_token"]
    for path, name in [("/profile/sessions", "lasting-access"), ("/oidc/logout", "log-out")]:
        tab.go(path)
        tab.inspect(name)

    visit(f"redirect_uri?{urlencode({'logout': f'{apache.origin}/bye.txt'})}")
    assert tab.text == "This is bye."
    wait_until(lambda: not site.rows(ClientSession), seconds=10)

    log_in()
    site.command("user", "deactivate", "olga")
    wait_until(lambda: not site.rows(ClientSession), seconds=10)
    visit("ops.txt?anew")
    assert tab.path == f"{sub_path}/login"
    assert site.events("logout_undeliverable") == []


def test_a_login_in_a_pop_up_can_tell_its_opener(site, serve, open_tab, echo_app, enrolled_user):
    origin = f"http://wiki.test:{echo_app.port}"
    app, server = RelyingParty(site, redirect_uris=[f"{origin}/callback"]), serve(site)
    tab = open_tab(server.base_url)
    tab.go(origin)
    opener = tab.page
    with opener.expect_popup() as opened:
        url = f"{server.base_url}/oidc/authorize?{urlencode(app.parameters())}"
        opener.evaluate("url => { window.login = open(url) }", url)
    tab.page = opened.value
    tab.log_in(enrolled_user)
    assert tab.page.evaluate("opener !== null")
    assert "code=" in opener.evaluate("login.location.search")

    tab.page = opener  # An app's form, on another site, still finds the session.
    fields = "".join(f'<input name="{k}" value="{v}">' for k, v in app.parameters().items())
    opener.set_content(f'<main><form method="post" action="{url}">{fields}<button>Go</button>')
    tab.press("Go")
    assert f"{origin}/callback?code=" in opener.url


@pytest.mark.parametrize("scripts", [True, False])
def test_an_answer_is_posted_to_the_app(site, serve, open_tab, echo_app, enrolled_user, scripts):
    app = RelyingParty(site, redirect_uris=[f"http://localhost:{echo_app.port}/cb"])
    tab = open_tab(serve(site).base_url, scripts=scripts)
    tab.go("/login")
    tab.log_in(enrolled_user)
    tab.go(f"/oidc/authorize?{urlencode(app.parameters(response_mode='form_post'))}")
    if not scripts:
        tab.press("Continue")
    tab.page.wait_for_url(app.redirect_uri)
    assert "x-www-form-urlencoded" in tab.text


def test_a_device_is_let_in(site, serve, open_tab, enrolled_user):
    tool = RelyingParty(site, "deploy-cli", public=True, device_flow=True)
    tab = open_tab(serve(site).base_url, language="ja", dark=True, width=320)
    tab.go("/device")
    tab.log_in(enrolled_user)
    tab.inspect("device-code")
    tab.type_in(user_code=tool.call("/oidc/device").json["user_code"])
    tab.inspect("device-question")
    tab.press("Approve")
    tab.inspect("device-done")
    assert len(site.events("app_device_approved")) == 1
