"""OpenID Connect against real servers: another's client, races and crashes."""

import subprocess
import sys
from functools import partial

import pytest

from app.store.models import ClientSession
from tests.support import npm_app
from tests.support.programs import ROOT, free_port, in_parallel, wait_until
from tests.support.relying_party import Inbox, RelyingParty, use_real_time
from tests.support.server import process_environment


def follow_journey(app, server, person, method):
    visitor = server.visitor()

    def browse(url):
        if visitor.get(url).path.endswith("/login"):
            visitor.submit(username=person.username, password=person.password)
            visitor.submit(code=person.next_code())
        return visitor.page.headers["Location"]

    return npm_app.journey(app, server, method, browse)


@pytest.mark.parametrize(
    ("sub_path", "methods"),
    [("", ["ClientSecretBasic"]), ("/auth", ["ClientSecretPost", "None"])],
    ids=["plain", "sub-path"],
)
def test_npm_openid_client_logs_in_refreshes_and_logs_out(site, serve, clock, sub_path, methods):
    use_real_time(clock)
    olga, port = site.add_user("olga", name="Ольга", groups=["ops"], enrolled=True), free_port()
    server = serve(site, port=port, BASE_URL=f"http://localhost:{port}{sub_path}")
    for method in methods:
        app = RelyingParty(site, method.lower(), public=method == "None")
        seen = follow_journey(app, server, olga, method)
        for claims in (seen["claims"], seen["userinfo"], seen["refreshed"]):
            assert (claims["name"], claims["groups"]) == ("Ольга", ["ops"])
        assert seen["active"] is (None if app.public else True)
        assert seen["afterLogout"] == f"{app.after_logout}?state=bye"
        assert seen["errors"] == ["login_required", "invalid_grant", "invalid_token"]


@pytest.mark.both_databases
def test_a_code_works_once_and_a_logout_token_outlives_a_crash(site, serve, enrolled_user, clock):
    inbox = Inbox()
    app = RelyingParty(site, inbox=inbox)
    app.provider = server = serve(site, workers=2)
    browser = server.visitor().log_in(enrolled_user)
    for _ in range(3):
        pages = in_parallel([partial(app.redeem, app.code(browser))] * 16)
        assert sorted(page.json.get("error", "") for page in pages) == ["", *["invalid_grant"] * 15]
    tokens = app.log_in(browser, scope="openid offline_access")
    pages = in_parallel([partial(app.refresh, tokens["refresh_token"])] * 4)
    assert {page.status for page in pages} == {200}

    browser.post("/logout")
    wait_until(lambda: site.rows(ClientSession)[0].last_error)  # The app is down.
    with inbox:
        inbox.status = None
        clock.advance(60)
        wait_until(lambda: inbox.targets)
        server.kill()  # In the middle of an attempt.
        inbox.status = 200
        clock.advance(60)
        app.provider = serve(site)
        wait_until(lambda: not site.rows(ClientSession))
    assert [token["sid"] for token in app.logouts()] == [app.claims(tokens["id_token"])["sid"]]


_ASK_EVERY_ROUTE = """
import sys
from app import create_app
from app.operations import chores

app = create_app(greet=False, chores=False)
form = {"grant_type": "authorization_code", "client_id": "a", "code": "b", "token": "c"}
for rule in app.url_map.iter_rules():
    if "oidc" in rule.rule or "openid" in rule.rule:
        app.test_client().get(rule.rule, query_string=form | {"id_token_hint": "a.b.c"})
        app.test_client().post(rule.rule, data=form)
with app.app_context():
    chores.do_due()
print(*sorted({"authlib", "joserfc"} & set(sys.modules)))
"""


def test_a_site_with_no_client_never_imports_the_library(site):
    def imported():
        command = [sys.executable, "-c", _ASK_EVERY_ROUTE]
        return subprocess.check_output(command, env=process_environment(site), cwd=ROOT).split()

    assert imported() == []
    RelyingParty(site)
    assert imported() == [b"authlib", b"joserfc"]
