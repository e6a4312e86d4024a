"""What the authorization endpoint accepts, and how it refuses."""

import json
from urllib.parse import urlencode

import pytest

from app.store.models import Grant
from tests.support.relying_party import PKCE, VERIFIER, RelyingParty

ISSUER = "http://localhost:8000"


@pytest.mark.parametrize(
    "site_settings",
    [{}, {"BASE_URL": "https://example.org/auth/"}, {"BASE_URL": "http://login.intranet:81"}],
    ids=["plain", "sub-path", "http off loopback"],
)
def test_the_issuer_is_one_string_everywhere(site, site_settings, wiki, browser):
    issuer = site_settings.get("BASE_URL", ISSUER).rstrip("/")
    found = site.visitor().get("/.well-known/openid-configuration", headers={"Host": "evil.test"})
    endpoints = [url for name, url in found.json.items() if name.endswith(("_endpoint", "_uri"))]
    assert len(endpoints) == 7
    assert all(url.startswith(f"{issuer}/oidc/") for url in endpoints)
    assert 404 not in {site.visitor().get(url).status for url in endpoints}

    answer = wiki.ask(browser)
    tokens = wiki.tokens_for(answer["code"])
    introspected = wiki.introspect(tokens["access_token"])
    named = [answer, wiki.claims(tokens["id_token"]), introspected]
    assert {found.json["issuer"], *(fields["iss"] for fields in named)} == {issuer}


def test_discovery_promises_only_what_is_built(visitor):
    found = visitor.get("/.well-known/openid-configuration").json
    expected = {
        "response_types_supported": ["code"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "code_challenge_methods_supported": ["S256"],
        "grant_types_supported": ["authorization_code", "refresh_token"],
        "request_uri_parameter_supported": False,
        "authorization_response_iss_parameter_supported": True,
        "backchannel_logout_supported": True,
        "backchannel_logout_session_supported": True,
    }
    assert {name: found[name] for name in expected} == expected


def test_nonce_and_pkce_are_optional_for_a_confidential_client(wiki, browser):
    assert "nonce" not in wiki.identity(browser)
    assert wiki.identity(browser, nonce="n-0S6 é")["nonce"] == "n-0S6 é"
    assert wiki.redeem(wiki.code(browser, **PKCE), code_verifier=VERIFIER).status == 200


def test_the_order_of_parameters_and_scopes_is_free(wiki, browser):
    backwards = reversed(wiki.parameters(scope="email profile openid").items())
    answer = wiki.answer_in(browser.get(f"/oidc/authorize?{urlencode(list(backwards))}"))
    assert wiki.tokens_for(answer["code"])["scope"] == "openid profile email"


def test_what_is_unknown_or_only_a_wish_causes_no_error(wiki, browser):
    for extra in [
        {"extra": "foobar"},
        {"scope": "openid address phone user:email"},
        {"display": "page"},
        {"display": "popup"},
        {"login_hint": "buffy@example.org"},
        {"ui_locales": "se"},
        {"claims_locales": "se"},
        {"acr_values": "1 2"},
        {"claims": '{"userinfo": {"name": {"essential": true}}}'},
        {"prompt": "consent"},
        {"response_mode": "query"},
        {"max_age": "", "request": "", "code_challenge": ""},
    ]:
        assert wiki.log_in(browser, **extra)["scope"] == "openid", extra


def test_a_post_from_the_app_becomes_a_get_that_carries_the_cookie(site, wiki, browser):
    foreign = {"Origin": "https://wiki.example.net", "Sec-Fetch-Site": "cross-site"}
    posted = site.visitor().request(
        "POST", "/oidc/authorize", data=wiki.parameters(), headers=foreign, follow=False
    )
    assert posted.status == 303
    assert "Set-Cookie" not in posted.headers
    assert "code" in wiki.answer_in(browser.get(posted.headers["Location"]))


def test_a_wrong_request_goes_back_with_its_error_state_and_issuer(site, wiki, browser):
    plain = {"code_challenge": VERIFIER}
    for changes, error in [
        ({"response_type": None}, "invalid_request"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"response_type": "code id_token"}, "unsupported_response_type"),
        ({"response_type": 'co"de'}, "unsupported_response_type"),
        ({"request": "eyJhbGciOiJub25lIn0.e30."}, "request_not_supported"),
        ({"request_uri": "urn:example:1"}, "request_uri_not_supported"),
        ({"response_mode": "fragment"}, "invalid_request"),
        ({"scope": None}, "invalid_scope"),
        ({"prompt": "none login"}, "invalid_request"),
        ({"max_age": "-1"}, "invalid_request"),
        ({"id_token_hint": "a.b.c"}, "invalid_request"),
        (plain, "invalid_request"),
        (plain | {"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge_method": "S256"}, "invalid_request"),
        (PKCE | {"code_challenge": "short"}, "invalid_request"),
    ]:
        for visitor in (browser, site.visitor()):
            answer = wiki.ask(visitor, **changes)
            assert answer.pop("error_description")
            assert answer == {"error": error, "state": "state-1", "iss": ISSUER}, changes
    assert site.rows(Grant) == []


def test_a_public_client_gets_no_code_without_pkce(site, browser):
    app = RelyingParty(site, public=True)
    assert app.ask(browser, **dict.fromkeys(PKCE))["error"] == "invalid_request"
    assert app.log_in(browser)["access_token"]


def test_a_repeated_parameter_is_refused(wiki, browser):
    sound = wiki.parameters(nonce="1", **PKCE)
    for name, value in sound.items():
        page = browser.get(f"/oidc/authorize?{urlencode([*sound.items(), (name, value)])}")
        if name in ("client_id", "redirect_uri"):
            assert (page.status, page.headers.get("Location")) == (400, None)
        else:
            assert wiki.answer_in(page)["error"] == "invalid_request"


def test_a_bad_client_or_address_gets_a_page_and_never_a_redirect(site, wiki, browser):
    good, other = wiki.redirect_uri, RelyingParty(site, "git")
    addresses = [
        *(None, f"{good}/", f"{good}?a=b", f"{good}#x", f"{good}/../callback", f"{good}\n"),
        *(good.upper(), good.replace("https", "http"), good.replace(".net", ".net:8443")),
        *(good.replace(".net", ".net.evil.test"), "https://例え.jp/ログイン", other.redirect_uri),
    ]
    for changes, words in [
        *(({"redirect_uri": uri}, "not registered for it") for uri in addresses),
        *(({"client_id": name}, "is not registered") for name in (None, "x", wiki.name, "青")),
        ({"state": "s" * 8000}, "too long"),
    ]:
        page = wiki.send(browser, prompt="none", **changes)
        assert (page.status, page.headers.get("Location")) == (400, None), changes
        assert words in page.text


def test_only_the_port_on_loopback_may_differ(site, browser):
    registered = ["http://localhost:8000", "http://127.0.0.1/cb", "http://[::1]:1/cb"]
    app = RelyingParty(site, public=True, redirect_uris=registered)

    def leads_to(uri):
        target = f"/oidc/authorize?{urlencode(app.parameters(redirect_uri=uri))}"
        return browser.get(target, follow=False).headers.get("Location", "").startswith(f"{uri}?")

    assert all(
        map(leads_to, ["http://localhost:18000", "http://127.0.0.1:5/cb", "http://[::1]/cb"])
    )
    near = [":18000/x", ":1@evil.test", ".evil.test", ":99999", ":1\n"]
    assert not any(leads_to(f"http://localhost{rest}") for rest in near)
    assert not leads_to("http://localhost:5/cb")


@pytest.mark.parametrize(
    "uri", ["https://app.example.net/cb?tenant=a%2Fb", "net.example.app:///cb"]
)
def test_the_registered_address_and_a_state_of_json_come_back_unchanged(
    site, visitor, enrolled_user, uri
):
    app = RelyingParty(site, redirect_uris=[uri])
    state = json.dumps({"to": "/a b?c=d&e=%2F+#f", "name": "青木"}, ensure_ascii=False)
    app.send(visitor, state=state)
    visitor.submit(username="erin", password=enrolled_user.password)
    answer = app.answer_in(visitor.submit(code=enrolled_user.next_code()))
    assert answer["state"] == state
    assert "state" not in app.ask(visitor, state=None)
