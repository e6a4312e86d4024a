import io
from urllib.parse import urlencode

import pytest
from flask import before_render_template

from tests.support.routes import page_routes

PUBLIC = {
    "/confirm-email",
    "/forgot-password",
    "/language",
    "/login",
    "/login/code",
    "/login/code/passkey",
    "/login/code/passkey/options",
    "/login/passkey",
    "/login/passkey/options",
    "/login/enroll",
    "/login/enroll/skip",
    "/login/new-password",
    "/login/recovery",
    "/logout",
    "/oidc/authorize",
    "/oidc/logout",
    "/reset-password",
    "/setup",
}
FIELDS = [
    "username",
    "password",
    "code",
    "recovery_key",
    "email",
    "language",
    "next",
    "token",
    "role",
    "credential",
]


@pytest.mark.parametrize("half_way", [False, True], ids=["stranger", "between the steps"])
def test_every_route_is_closed_unless_it_is_listed_here(site, visitor, sysadmin, half_way):
    if half_way:
        visitor.give_password(sysadmin)
    closed = [route for route in page_routes(site) if route[1] not in PUBLIC]
    assert len(closed) > 20
    with site.unchanged():
        for method, path, _ in closed:
            page = visitor.request(
                method, path, data={"csrf_token": visitor.csrf_token()}, follow=False
            )
            assert page.headers.get("Location", "").partition("?")[0] == "/login", path


def test_no_form_works_without_its_token_or_from_another_origin(site, visitor, sysadmin):
    visitor.log_in(sysadmin).unlock(sysadmin)
    foreign = [
        {"Origin": "http://localhost:8001"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ]
    with site.unchanged():
        for path in [path for method, path, _ in page_routes(site) if method == "POST"]:
            assert visitor.request("POST", path).status == 400, path
            assert {visitor.post(path, headers=headers).status for headers in foreign} == {403}, (
                path
            )


@pytest.mark.both_databases
@pytest.mark.parametrize("state", ["stranger", "between the steps", "logged in", "unlocked"])
def test_bad_input_is_never_a_server_error_and_changes_no_account(site, visitor, sysadmin, state):
    if state == "between the steps":
        visitor.give_password(sysadmin)
    elif state != "stranger":
        visitor.log_in(sysadmin)
    if state == "unlocked":
        visitor.unlock(sysadmin).get("/profile/two-step/change-app")
    # These take no input: pressing the button is the whole request.
    buttons = ("logout", "lock", "disable", "regenerate-key", "revoke-others", "test-mail")
    routes = [r for r in page_routes(site, 10**17) if not r[1].endswith(buttons)]

    def accounts():
        rows = site.contents()
        return rows["enrollments"], [
            (u.username, u.email, u.role, u.password_hash) for u in rows["users"]
        ]

    before = accounts()
    for bad in ["a\0b", "\x1b[0m\r\n", "9" * 5000, "%s{\\"]:
        fields = dict.fromkeys(FIELDS, bad)
        for method, path, _ in routes:
            if method == "GET":
                page = visitor.get(f"{path}?{urlencode(fields)}")
            else:
                page = visitor.post(path, **fields, file=(io.BytesIO(b"\xff"), "file"))
            assert page.status < 500, (method, path, bad)
    assert accounts() == before


@pytest.mark.parametrize(
    ("path", "button", "valid"),
    [
        ("/profile", "Save", {"name": "Sam", "language": "en"}),
        ("/profile/email", "Save", {"email": "sam@example.org"}),
        ("/profile/password", "Change password", {"password": None}),
        ("/profile/two-step/change-app", "Confirm", {"code": None}),
        (
            "/admin/users/1",
            "Save",
            {"name": "Sam", "email": "sam@example.org", "role": "sysadmin", "groups": "a"},
        ),
    ],
)
def test_one_spoilt_field_in_a_good_form_changes_nothing(site, admin_browser, path, button, valid):
    admin_browser.get(path)
    admin_browser.submit(button, **valid)
    for name in valid:
        # Left out, a control character, NUL, too long, and a file.
        for bad in [None, "a\x07b", "a\0b", "9" * 5000, (io.BytesIO(b"text"), "file.txt")]:
            admin_browser.get(path)
            with site.unchanged(without=["site_values"]):
                assert admin_browser.submit(button, **valid | {name: bad}).status < 500


def test_a_session_that_ends_during_a_refused_request_leads_to_the_login(site, visitor, user):
    def revoke(*_, **__):
        site.command("user", "deactivate", "alice")

    visitor.log_in(user).unlock(user)
    with before_render_template.connected_to(revoke, site.app):
        assert visitor.post("/profile/email", email="wrong").path == "/login"


def test_a_body_past_the_limit_or_of_the_wrong_type_is_refused(visitor):
    assert visitor.post("/login", username="a" * 65_536).status == 413
    assert visitor.request("POST", "/login", json={"username": ["a"]}).status == 400
    broken = {"data": b"--x\r\n\xff", "content_type": "multipart/form-data; boundary=x"}
    assert visitor.request("POST", "/login", **broken).status == 400
    assert visitor.get("/login%00").status == 404
    far_off = {"If-Modified-Since": f"1 Jan {'9' * 20} 00:00:00 GMT"}
    assert visitor.get("/static/icon.svg", headers=far_off).status == 200
    assert (
        visitor.client.get("/login", environ_overrides={"QUERY_STRING": "\xff"}).status_code == 400
    )


def test_pages_forbid_inline_code_framing_and_caching(site, visitor, sysadmin):
    visitor.log_in(sysadmin).unlock(sysadmin)
    for path in [path for method, path, _ in page_routes(site) if method == "GET"]:
        page = visitor.get(path)
        policy = page.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert page.headers["Cache-Control"] == "no-store"
        assert not page.soup.select(
            "style, [style], script:not([src]), [src^=http], link[href^=http]"
        )


def test_a_browser_without_cookies_gets_a_fresh_form_that_says_why(site, visitor, user):
    visitor.get("/profile/sessions")
    visitor.client._cookies.clear()
    page = visitor.submit(username="alice", password=user.password)
    assert page.status == 400
    assert "did not send this site's cookie" in page.text
    assert visitor.submit(username="alice", password=user.password).path == "/profile/sessions"


def test_a_missing_page_offers_a_way_on(visitor):
    assert visitor.get("/nothing-here").status == 404
    assert visitor.click("Go to the start").target == "/login"
