"""Tokens, Basic auth, and what no caller may do."""

import re
from dataclasses import replace

import pytest

from app.rest.description import OPERATIONS
from app.store.models import Session

POLICY = "/basicauth/{v}/config"
TOKENS = "/pat/{v}/tokens"
MYSELF = "/api/{v}/myself"


def routes(wanted):
    return [
        re.sub(r"\{(userName|id)\}", "1", o.route).replace("/2/", "/{v}/").split()
        for o in OPERATIONS
        if wanted(o)
    ]


@pytest.fixture
def set_policy(script, sysadmin):
    call = script().log_in(sysadmin).unlock(sysadmin)

    def put(**changes):
        assert (
            call("PUT", POLICY, **{key.replace("_", "-"): v for key, v in changes.items()}).status
            == 204
        )

    return put


def test_every_route_but_the_login_is_closed(script, enrolled_user):
    half_way = script()
    half_way.browser.give_password(enrolled_user)
    assert len(routes(lambda operation: not operation.callers)) == 5
    for method, path in routes(lambda operation: operation.callers):
        for call in (script(), half_way, script(token="nidan_pat_unknown")):
            assert call(method, path).status == 401, path


@pytest.mark.parametrize("caller", ["locked session", "token", "basic"])
def test_only_an_unlocked_session_changes_the_second_step_or_makes_a_token(
    site, script, set_policy, enrolled_user, caller
):
    set_policy(block_requests=False)
    token = site.token_for(enrolled_user)
    call = (
        script(token=token)
        if caller == "token"
        else script(basic=enrolled_user)
        if caller == "basic"
        else script().log_in(enrolled_user)
    )
    assert call("GET", MYSELF).json["name"] == "erin"
    proofs = {"totpCode": enrolled_user.next_code(), "recoveryCode": enrolled_user.key, "name": "x"}
    with site.unchanged():
        for method, path in routes(lambda operation: operation.callers == ("cookie",)):
            if "elevate" not in path:
                answer = call(method, path, **proofs)
                assert (answer.status, answer.json) == (401, {"elevationMethods": ["TOTP"]}), path
            elif caller != "locked session":
                assert call(method, path, **proofs).status == 403, path
    assert call.browser.logged_in == (caller == "locked session")


@pytest.mark.both_databases
@pytest.mark.parametrize("version", ["1.0", "latest"])
def test_a_tokens_life(site, script, user, clock):
    call = script().log_in(user).unlock(user)
    for wrong in (
        {},
        {"name": " "},
        {"name": "x", "expirationDuration": 0},
        {"name": "x", "expirationDuration": 366},
    ):
        assert call("POST", TOKENS, **wrong).status == 400
    created = call("POST", TOKENS, name="deploy", expirationDuration=2)
    described = dict(created.json)
    raw = described.pop("rawToken")
    assert (created.status, raw[:10], described["expiringAt"]) == (
        201,
        "nidan_pat_",
        "2027-01-17T08:00:00Z",
    )
    assert call("GET", TOKENS).json == [described]
    assert raw not in str(site.contents())

    bearer = script(token=raw)
    assert bearer("GET", MYSELF).json == {
        "name": "alice",
        "key": "alice",
        "displayName": "alice",
        "emailAddress": "alice@example.org",
        "active": True,
    }
    assert call("GET", TOKENS).json[0]["lastAccessedAt"] == "2027-01-15T08:00:00Z"
    assert (
        script().log_in(site.add_user("bob"))("DELETE", f"{TOKENS}/{described['id']}").status == 404
    )

    spare = call("POST", TOKENS, name="spare").json
    assert bearer("DELETE", f"{TOKENS}/{spare['id']}").status == 204
    assert script(token=spare["rawToken"])("GET", MYSELF).status == 401
    clock.advance(2 * 86400)
    assert bearer("GET", MYSELF).status == 401
    assert [letter["Subject"][21:] for letter in site.mail()] == ["created", "created", "revoked"]


@pytest.mark.parametrize("by", ["owner", "admin", "deactivation"])
def test_a_token_is_ended_from_the_pages(site, script, visitor, user, admin_browser, by):
    token = site.token_for(user)
    browser = visitor.log_in(user) if by == "owner" else admin_browser
    page = browser.get("/profile/tokens" if by == "owner" else f"/admin/users/{user.id}")
    assert "Not used yet" in page.text
    assert token not in page.html
    browser.submit("Deactivate" if by == "deactivation" else "Revoke")
    assert script(token=token)("GET", MYSELF).status == 401


def test_basic_auth_is_blocked_by_default_before_any_password_is_checked(
    site, script, enrolled_user
):
    unenrolled_admin = site.start(ENFORCEMENT="admins").add_user("ada", "admin")
    with site.unchanged():
        for person in (enrolled_user, unenrolled_admin, replace(enrolled_user, password="wrong")):
            assert script(basic=person)("GET", MYSELF).status == 403


@pytest.mark.parametrize("version", ["1.0", "latest"])
def test_the_policy_is_for_system_admins_and_a_put_changes_only_what_it_names(
    site, script, sysadmin
):
    call = script().log_in(sysadmin)
    default = {
        "block-requests": True,
        "allowed-paths": [],
        "allowed-users": [],
        "show-warning-message": True,
    }
    assert call("GET", POLICY).json == default
    assert call("PUT", POLICY, **{"block-requests": False}).json == {"elevationMethods": ["TOTP"]}
    admin = site.add_user("ada", "admin")
    assert {
        script().log_in(admin).unlock(admin)(method, POLICY).status for method in ("GET", "PUT")
    } == {403}

    by_token = script(token=site.token_for(sysadmin))
    for wrong in ({"allowed-users": "bot"}, {"allowed-paths": [1]}, {"block-requests": None}):
        assert by_token("PUT", POLICY, **wrong).status == 400
    assert by_token("PUT", POLICY, **{"allowed-users": ["bot"], "other": 1}).status == 204
    assert call("GET", POLICY).json == default | {"allowed-users": ["bot"]}


def test_the_settings_page_edits_the_same_policy_and_warns(script, admin_browser, user):
    assert "Basic auth skips the second step" in admin_browser.get("/admin/settings").text
    admin_browser.submit("Save settings", allowed_users=" ALI* \r\n\r\nbot")
    assert admin_browser.call("GET", "/basicauth/1.0/config").json["allowed-users"] == [
        "ALI*",
        "bot",
    ]
    assert script(basic=user)("GET", MYSELF).status == 200
    assert "open to all users" not in admin_browser.get("/admin/settings").text
    assert "open to all users" in admin_browser.submit("Save settings", basic_auth_open="1").text
    assert (
        "open to all users"
        not in admin_browser.submit("Save settings", basic_auth_warning=None).text
    )


def test_allowed_basic_auth_opens_rest_only_and_is_throttled_with_the_login(
    site, script, set_policy, visitor
):
    person = site.add_user("zoë", "sysadmin", enrolled=True)
    set_policy(allowed_users=["ZOË"])
    sessions = len(site.rows(Session))
    for encoding in ("utf-8", "latin-1"):
        call = script(basic=person, encoding=encoding)
        assert call("GET", MYSELF).status == 200
    assert (call.browser.cookies, len(site.rows(Session)), len(site.events("basic_auth"))) == (
        [],
        sessions,
        1,
    )
    assert not call.browser.logged_in
    assert call("DELETE", "/totp/unenroll/user/sam", totpCode=person.next_code()).status == 401

    guesser = script(basic=replace(person, password="wrong"))
    assert [guesser("GET", MYSELF).status for _ in range(6)] == [401] * 5 + [429]
    assert visitor.give_password(person).status == 429


def test_no_spelling_of_a_path_widens_the_allowlist(script, set_policy, user):
    set_policy(allowed_paths=["/rest/api/*", "/rest/tsv/1.0/statu?", "/rest/tsv/1.0/[s]tatus"])
    browser = script(basic=user).browser
    assert browser.call("GET", "/api/2/myself?x=/../y").status == 200
    for path in [
        "/tsv/1.0/status",
        "/tsv/1.0/status?/rest/api/",
        "/api/../tsv/1.0/status",
        "/api/%2e%2e/tsv/1.0/status",
        "/api/%252e%252e/tsv/1.0/status",
        "/api/..%2ftsv/1.0/status",
        "/api//../tsv/1.0/status",
        "//tsv/1.0/status",
        "/api/..;/tsv/1.0/status",
    ]:
        assert browser.call("GET", path).status in (403, 404), path


def test_changes_from_another_origin_are_refused(site, script, enrolled_user):
    browser = script().log_in(enrolled_user).unlock(enrolled_user).browser
    with site.unchanged():
        for headers in (
            {"Origin": "http://app.localhost:8000"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert browser.call("DELETE", "/tsv/1.0/totp/unenroll", headers=headers).status == 403
            assert browser.call("POST", "/tsv/1.0/authenticate", {}, headers=headers).status == 403
    own = {"Origin": "http://localhost:8000", "Sec-Fetch-Site": "same-origin"}
    assert browser.call("DELETE", "/tsv/1.0/totp/unenroll", headers=own).status == 204


def test_every_error_is_json(visitor):
    route = "/tsv/1.0/authenticate"
    bodies = [
        "{",
        "[]",
        "[" * 5000,
        b"\xff",
        '{"username": 1, "password": "x"}',
        '{"username": "\\ud800", "password": "\\u0000"}',
    ]
    assert {visitor.request("POST", f"/rest{route}", data=body).status for body in bodies} == {400}
    assert visitor.call("POST", route, {"username": "x" * 70_000}).status == 413
    assert visitor.call("GET", route).status == 405
    assert visitor.call("GET", "/tsv/2.0/status").status == visitor.call("GET", "").status == 404


def test_an_enrolled_admins_password_alone_cannot_lift_the_block(site, script, set_policy):
    person = site.add_user("root", "sysadmin")
    early_token = site.token_for(person)
    set_policy(allowed_paths=["/rest/*"])
    site.enroll(person)
    for call in (script(basic=person), script(token=early_token)):
        assert call("PUT", POLICY, **{"block-requests": False}).status == 403
        assert call("GET", POLICY).json["block-requests"]
