"""What real clients ask for beyond the basics."""

import json
import re

import pytest

from app.store.models import OidcClient
from tests.support.relying_party import RelyingParty, both_steps


def test_a_preflight_allows_the_headers_that_it_names(visitor):
    named = {"Access-Control-Request-Headers": "authorization,x-requested-with"}
    answer = visitor.request("OPTIONS", "/oidc/token", headers=named)
    assert answer.headers["Access-Control-Allow-Headers"] == "authorization,x-requested-with"


def test_a_forgotten_password_still_leads_to_the_app(site, wiki, visitor, enrolled_user):
    site.mail()
    assert wiki.send(visitor, login_hint="<erin>").soup.select_one("#username")["value"] == "<erin>"
    visitor.click("Forgot your password?")
    visitor.submit(username=enrolled_user.username)
    visitor.get(re.search(r"\S+reset-password\S+", site.mail()[0].get_content())[0])
    enrolled_user.password += " anew"
    visitor.submit(password=enrolled_user.password)
    assert "code" in wiki.answer_in(both_steps(visitor, enrolled_user))


def test_mistakes_in_an_apps_settings_are_named(site, wiki, visitor, admin_browser):
    for number in range(60):
        wiki.send(visitor, redirect_uri=f"https://wiki.example.net/<{number}>")
    listed = admin_browser.get(f"/admin/clients/{wiki.number}").soup.select("[id^=refused-]")
    assert [code.get_text()[-3:] for code in listed] == ["<4>", "<3>", "<2>", "<1>", "<0>"]
    wiki.secret = "wrong"
    assert wiki.redeem("x").json == {
        "error": "invalid_client",
        "error_description": "The client secret is wrong.",
    }


def test_apaches_users_are_told_here_why_they_are_refused(site, browser):
    apache = RelyingParty(
        site,
        "Intranet",
        groups=["ops"],
        redirect_uris=["https://a.test/redirect_uri", "https://b.test/cb"],
    )
    page = apache.send(browser)
    assert (
        page.status,
        "You cannot open Intranet" in page.text,
        "not in a group" in page.text,
    ) == (403, True, True)
    assert (
        "access_denied"
        in apache.send(browser, redirect_uri="https://b.test/cb").headers["Location"]
    )
    assert apache.ask(browser, prompt="none")["error"] == "access_denied"


def test_a_preset_takes_a_pages_address_rightly_or_asks(site, admin_browser):
    def save(preset, address, name):
        admin_browser.get(f"/admin/clients/new?preset={preset}")
        return admin_browser.submit("Save", address=address, name=name)

    save("grafana", "https://g.test/login", "one")
    save("apache", "https://a.test/intranet/", "two")
    assert "<Location /intranet>" in admin_browser.submit("Save").text
    assert (
        "whole app is served under /d/abc"
        in save("grafana", "https://g.test/d/abc?x=1", "three").text
    )
    assert [row.redirect_uris for row in site.rows(OidcClient)] == [
        "https://g.test/login/generic_oauth",
        "https://a.test/intranet/redirect_uri",
    ]


def test_the_answer_can_come_as_a_form(wiki, browser):
    def posted(**changes):
        form = wiki.send(browser, response_mode="form_post", state='"><', **changes).soup.form
        assert (form["action"], form["method"], bool(form.button)) == (
            wiki.redirect_uri,
            "post",
            True,
        )
        return {field["name"]: field["value"] for field in form.select("input")}

    assert posted()["state"] == '"><'
    assert "id_token" in wiki.tokens_for(posted()["code"])
    assert posted(response_type="token")["error"] == "unsupported_response_type"


def test_a_logout_with_no_hint_asks_and_then_returns(wiki, browser):
    browser.get(
        f"/oidc/logout?client_id={wiki.id}&post_logout_redirect_uri={wiki.after_logout}&state=s"
    )
    assert browser.logged_in
    assert browser.submit("Log out").headers["Location"] == f"{wiki.after_logout}?state=s"
    assert not browser.logged_in


def test_a_public_client_may_have_a_plain_scheme(site, browser):
    app = RelyingParty(site, public=True, redirect_uris=["myapp://cb"])
    assert app.log_in(browser)["id_token"]
    assert (
        "Only a public client"
        in site.command("client", "add", "x", "--redirect-uri", "myapp://cb").stderr
    )
    for uri in (
        "JavaScript://cb/%0aalert(1)",
        "data:/x",
        "file://host/x",
        "vbscript://x",
        "htps://a.test/",
    ):
        assert site.command("client", "edit", "wiki", "--redirect-uri", uri).exit_code == 1


def test_the_parts_of_a_name_are_sent_and_never_guessed(
    site, wiki, browser, enrolled_user, tmp_path
):
    def parts():
        claims = wiki.identity(browser, scope="openid profile")
        return claims.get("given_name"), claims.get("family_name")

    browser.post("/profile", name="Erin van Dijk")
    assert parts() == (None, None)
    browser.post("/profile", given_name="Erin", family_name="van Dijk")
    assert parts() == ("Erin", "van Dijk")
    (tmp_path / "a").write_text("username,name,first_name,last_name\nerin,,,Dijk\nkim,K,Kim,Lee\n")
    site.command("user", "import", tmp_path / "a", "--update")
    assert (parts(), "Erin van Dijk" in site.command("user", "export").stdout) == (
        ("Erin", "Dijk"),
        True,
    )
    assert ",Kim,Lee," in site.command("user", "export").stdout


@pytest.mark.parametrize("site_settings", [{"BASE_URL": "http://localhost:8000/auth"}])
def test_other_ways_of_discovery(site, visitor, user):
    root = "http://localhost:8000/.well-known"
    found = visitor.get(f"{root}/oauth-authorization-server/auth").json
    assert found == visitor.get("/.well-known/openid-configuration").json
    assert visitor.get(f"{root}/oauth-authorization-server/other").status == 404
    known, unknown = (
        visitor.get(f"{root}/webfinger?resource=acct:{name}@example.org").json
        for name in ("alice", "nobody")
    )
    assert (
        known["links"]
        == unknown["links"]
        == [{"rel": "http://openid.net/specs/connect/1.0/issuer", "href": found["issuer"]}]
    )
    assert visitor.get(f"{root}/webfinger").status == 400


def test_an_api_checks_the_tokens_that_it_may_and_no_others(site, wiki, browser):
    api, git = RelyingParty(site, "api"), RelyingParty(site, "git")
    tokens = wiki.log_in(browser, scope="read offline_access")
    assert ("id_token" in tokens, api.introspect(tokens["access_token"])) == (
        False,
        {"active": False},
    )
    site.command("client", "edit", "api", "--checks-tokens-of", "wiki")
    asked = [tokens["access_token"], tokens["refresh_token"], git.log_in(browser)["access_token"]]
    assert [api.introspect(token)["active"] for token in asked] == [True, False, False]
    assert api.call("/oidc/revoke", token=asked[0]).status == 400


@pytest.mark.both_databases
def test_an_app_gets_its_own_claims_and_only_its_groups(
    site, new_site, wiki, visitor, admin_browser, tmp_path
):
    visitor.log_in(site.add_user("ann", groups=["ops", "dev", "hr"], enrolled=True))
    claims = ["role=Admin:ops", "role=urn:x:edit:dev", "role=Boss:board", "tier=1:board"]
    site.command(
        "client", "edit", "wiki", *(f"--claim={one}" for one in claims), "--send-group=ops"
    )
    site.command("group", "rename", "ops", "Ops: night")
    with site.unchanged():
        admin_browser.get(f"/admin/clients/{wiki.number}")
        assert "is saved" in admin_browser.submit("Save").text
        assert (
            "standard claim" in site.command("client", "edit", "wiki", "--claim=Email=x:dev").stderr
        )
    tokens = wiki.log_in(visitor, scope="openid groups")
    for said in (wiki.claims(tokens["id_token"]), wiki.userinfo(tokens["access_token"]).json):
        assert (said["role"], said["groups"], "tier" in said) == (
            ["Admin", "urn:x:edit"],
            ["Ops: night"],
            False,
        )
    site.command("client", "add", "api", "--checks-tokens-of=wiki", "--device-flow")
    site.command("client", "edit", "wiki", "--checks-tokens-of=api")
    assert "wiki" in site.command("group", "list").stdout
    (tmp_path / "site").write_text(text := site.command("site", "export").stdout)
    (other := new_site()).command("site", "apply", tmp_path / "site")
    assert other.command("site", "export").stdout == text
    assert json.loads(other.command("client", "list", "--json").stdout)[0]["checks_tokens_of"] == [
        "wiki"
    ]
    site.command("client", "remove", "wiki")
    assert site.command("client", "edit", "api", "--no-device-flow").exit_code == 0
