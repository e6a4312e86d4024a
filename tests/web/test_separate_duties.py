"""Below a system admin, no one person can enter an enrolled account."""

import io

import pytest

from app import moved
from app.accounts import access_tokens
from app.accounts.clients import Client
from app.store.models import GRANTS, Link, Pass, Permission, Role, User
from tests.support import doors
from tests.support.relying_party import RelyingParty
from tests.support.routes import page_routes
from tests.support.site import PASSWORD, Person

FORM = {"note": "n", "name": "Changed", "email": "x@example.org", "groups": "x", "role": "helpdesk"}
FIND = {"GET /admin", "GET /admin/users", "GET /admin/users/1"}
# All that these roles get an answer from, other than 403, when the account is a plain user's.
OPEN_TO = {
    "helpdesk": FIND
    | {
        f"{method} /admin/users/1/{page}"
        for method in ("GET", "POST")
        for page in ("pass", "deactivate")
    }
    | {f"POST /admin/users/1/{button}" for button in ("pass/options", "unblock", "end-sessions")},
    "auditor": FIND
    | {
        f"GET /admin/{page}"
        for page in (
            *("overview", "users/export", "groups", "groups/show", "apps", "apps/1", "clients/1"),
            *("directory", "audit", "audit/export", "settings", "access", "access/export"),
        )
    },
}


def unlocked(site, role, name="pat"):
    person = site.add_user(name, role, enrolled=True)
    return site.visitor().log_in(person).unlock(person), person


def answered(site, visitor, person, number=1):
    """Try every admin route with all that a form could want, and what destroys last."""
    routes = [route for route in page_routes(site, number) if route[1].startswith("/admin")]
    found = set()
    for method, path, _ in sorted(routes, key=lambda r: r[1].endswith(("deactivate", "delete"))):
        if method == "GET":
            page = visitor.get(path, follow=False)
        else:
            code = person.next_code() if path.endswith(("pass", "unenroll")) else ""
            page = visitor.post(path, follow=False, code=code, **FORM)
        found |= {f"{method} {path}"} if page.status != 403 else set()
    return found


def test_no_role_below_holds_both_steps():
    both = {Permission.MANAGE_USERS, Permission.ISSUE_PASSES}
    assert [role for role in Role if both <= GRANTS[role]] == [Role.SYSADMIN]


@pytest.mark.parametrize("role", OPEN_TO)
def test_what_each_new_role_may_do(site, enrolled_user, role):
    site.command("app", "add", "wiki.example.org")
    RelyingParty(site)
    [before] = site.rows(User)
    assert answered(site, *unlocked(site, role)) == OPEN_TO[role]
    after = site.rows(User)[0]
    kept = ("username", "name", "email", "role", "password_hash")
    assert [getattr(after, name) for name in kept] == [getattr(before, name) for name in kept]
    assert (after.active, after.enrollment is None, site.rows(Link)) == (
        role == "auditor",
        False,
        [],
    )


@pytest.mark.parametrize("role", OPEN_TO)
def test_their_pages_offer_nothing_that_would_be_refused(site, enrolled_user, role):
    site.command("user", "edit", "erin", "--add-group", "ops")
    site.command("app", "add", "wiki.example.org")
    RelyingParty(site), site.token_for(enrolled_user)
    visitor, _person = unlocked(site, role)
    seen, waiting = set(), {"/admin"}
    while waiting:
        seen.add(path := waiting.pop())
        page = visitor.get(path)
        assert page.status == 200, path
        links = {link["href"] for link in page.soup.select("a[href^='/admin']")}
        waiting |= {link for link in links - seen if "since=" not in link}
        for form in page.soup.select("main form[method=post][action^='/admin']"):
            if form.select("button:not([disabled], fieldset[disabled] *)"):
                assert f"POST {form['action']}" in OPEN_TO[role], path
    assert len(seen) > 4


@pytest.mark.parametrize(
    ("role", "target"),
    [("helpdesk", other) for other in ("admin", "helpdesk", "auditor", "sysadmin")]
    + [("admin", other) for other in ("helpdesk", "auditor")],
)
def test_whom_they_cannot_touch(site, role, target):
    site.add_user("kim", target, groups=["ops"], enrolled=True)
    visitor, person = unlocked(site, role)
    routes = {route for route in answered(site, visitor, person) if "/users/1" in route}
    assert routes == ({"GET /admin/users/1"} if role == "helpdesk" else set())
    visitor.post("/admin/groups/show?name=ops", groups="renamed")
    visitor.post("/admin/users/bulk", kind="deactivate", scope="matching")
    visitor.post("/admin/users/bulk/1")
    assert [
        event.event for event in site.events() if event.actor == "pat" and event.subject == "kim"
    ] == []
    assert not site.events("group_renamed")


@pytest.mark.parametrize("role", ["admin", "helpdesk", "auditor"])
def test_no_role_gets_the_other_step_through_accounts_that_it_makes(site, enrolled_user, role):
    visitor, person = unlocked(site, role)
    for wanted in Role:
        visitor.post("/admin/users/new", username=f"made-{wanted}", role=wanted, password=PASSWORD)
        if wanted in OPEN_TO:
            visitor.post(f"/admin/users/{person.id}", role=wanted)
        file = io.BytesIO(f"username,role\ni-{wanted},{wanted}".encode()), "a.csv"
        visitor.post("/admin/users/import", file=file)
        if visitor.page.soup.select("[name=ticket]"):
            visitor.submit("Import")
    made = site.rows(User)[2:]
    assert {row.role for row in made} == ({"user", "admin"} if role == "admin" else set())
    for row in [row for row in made if row.password_hash]:
        puppet = site.enroll(Person(site.clock, row.id, row.username))
        answered(site, site.visitor().log_in(puppet).unlock(puppet), puppet)
    answered(site, visitor.unlock(person), person)
    issued, reset = (bool(site.events(event)) for event in ("pass_issued", "user_invited"))
    assert (issued, reset, site.events("unenrolled")) == (role == "helpdesk", role == "admin", [])


@pytest.mark.parametrize(
    ("old", "new", "stays_logged_in"),
    [
        ("user", "auditor", False),
        ("helpdesk", "admin", False),
        ("admin", "helpdesk", False),
        ("auditor", "user", True),
        ("sysadmin", "helpdesk", True),
    ],
)
def test_gaining_any_permission_ends_sessions_and_losing_any_ends_links(
    site, sysadmin, user, old, new, stays_logged_in
):
    visitor, _person = unlocked(site, old)
    visitor.post(f"/admin/users/{user.id}/invite")
    site.command("user", "edit", "pat", "--role", new)
    assert (visitor.logged_in, site.rows(Link), site.rows(Pass)) == (stays_logged_in, [], [])


@pytest.mark.parametrize("now", ["auditor", "helpdesk", "sysadmin"])
@pytest.mark.parametrize("then", ["auditor", "admin", "sysadmin"])
def test_a_token_has_what_both_roles_share(site, sysadmin, then, now):
    token = doors.new_token(unlocked(site, then)[0])
    site.command("user", "edit", "pat", "--role", now)
    with site.context():
        visit = access_tokens.visit_with(token, Client())
        assert {one for one in Permission if visit.may(one)} == GRANTS[Role(then)] & GRANTS[
            Role(now)
        ]
    status = doors.rest(site.visitor(), token, "/basicauth/1.0/config")
    assert status == (200 if then == now == "sysadmin" else 403)


@pytest.mark.parametrize("role", OPEN_TO)
def test_enforcement_for_admins_covers_them(site, visitor, role):
    site.start(ENFORCEMENT="admins")
    assert visitor.give_password(site.add_user("pat", role)).path == "/login/enroll"


@pytest.mark.parametrize("deed", ["address", "link"])
def test_a_former_admin_issues_no_pass_where_they_held_the_first_step(site, enrolled_user, deed):
    admin, pat = unlocked(site, "admin")
    path, other = f"/admin/users/{enrolled_user.id}", site.add_user("olga", enrolled=True)
    admin.get(path)
    admin.submit("Save", email="pat2@example.org") if deed == "address" else admin.post(
        f"{path}/invite"
    )
    site.command("user", "edit", "pat", "--role", "helpdesk")
    desk = site.visitor().log_in(pat)
    assert (
        "someone else must issue" in desk.post(f"{path}/pass", note="n", code=pat.next_code()).text
    )
    assert site.rows(Pass) == []
    assert desk.get(f"/admin/users/{other.id}/pass").status == 200


def test_the_help_desk_cannot_guess_passwords_without_end(site, enrolled_user):
    desk, _ = unlocked(site, "helpdesk")
    answers = [desk.post(f"/admin/users/{enrolled_user.id}/unblock").text for _ in range(4)]
    assert ["too often" in text for text in answers] == [False, False, False, True]


@pytest.mark.parametrize("role", OPEN_TO)
def test_older_programs_take_them_for_no_admins(site, role):
    site.add_user("pat", role)
    assert not site.rows(User)[0].is_admin
    assert moved.role_to_manage(role) is Role.SYSADMIN
