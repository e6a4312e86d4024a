"""Every admin route, tried by everyone."""

import pytest

from tests.support.relying_party import RelyingParty
from tests.support.routes import page_routes

# route: the least role, and whether it needs an unlock
ROUTES = {
    "GET /admin": ("admin", False),
    "GET /admin/overview": ("admin", False),
    "POST /admin/overview/unblock": ("sysadmin", True),
    "GET /admin/groups": ("admin", False),
    "GET /admin/groups/show": ("admin", False),
    "POST /admin/groups/show": ("admin", True),
    "GET /admin/groups/delete": ("admin", True),
    "POST /admin/groups/delete": ("admin", True),
    "POST /admin/users/bulk": ("admin", True),
    "GET /admin/users/bulk/1": ("admin", False),
    "POST /admin/users/bulk/1": ("admin", True),
    "POST /admin/users/bulk/1/stop": ("admin", False),
    "GET /admin/users": ("admin", False),
    "GET /admin/users/new": ("admin", True),
    "POST /admin/users/new": ("admin", True),
    "GET /admin/users/export": ("admin", False),
    "GET /admin/users/import": ("admin", True),
    "POST /admin/users/import": ("admin", True),
    "GET /admin/users/import/apply": ("admin", True),
    "POST /admin/users/import/apply": ("admin", True),
    "GET /admin/users/1": ("admin", False),
    "POST /admin/users/1": ("admin", True),
    "POST /admin/users/1/activate": ("admin", True),
    "POST /admin/users/1/invite": ("admin", True),
    "POST /admin/users/1/unblock": ("admin", True),
    "POST /admin/users/1/end-sessions": ("admin", True),
    "POST /admin/users/1/tokens/1/revoke": ("admin", True),
    "GET /admin/users/1/pass": ("sysadmin", False),
    "POST /admin/users/1/pass": ("sysadmin", False),
    "POST /admin/users/1/pass/options": ("sysadmin", False),
    "GET /admin/users/1/deactivate": ("admin", True),
    "POST /admin/users/1/deactivate": ("admin", True),
    "GET /admin/users/1/unenroll": ("sysadmin", False),
    "POST /admin/users/1/unenroll": ("sysadmin", False),
    "GET /admin/apps": ("sysadmin", False),
    "GET /admin/apps/new": ("sysadmin", True),
    "POST /admin/apps/new": ("sysadmin", True),
    "GET /admin/apps/1": ("sysadmin", True),
    "POST /admin/apps/1": ("sysadmin", True),
    "GET /admin/apps/1/remove": ("sysadmin", True),
    "POST /admin/apps/1/remove": ("sysadmin", True),
    "GET /admin/clients/new": ("sysadmin", True),
    "POST /admin/clients/new": ("sysadmin", True),
    "GET /admin/clients/1": ("sysadmin", True),
    "POST /admin/clients/1": ("sysadmin", True),
    "GET /admin/clients/1/new-secret": ("sysadmin", True),
    "POST /admin/clients/1/new-secret": ("sysadmin", True),
    "GET /admin/clients/1/remove": ("sysadmin", True),
    "POST /admin/clients/1/remove": ("sysadmin", True),
    "GET /admin/directory": ("sysadmin", False),
    "POST /admin/directory/sync": ("sysadmin", True),
    "POST /admin/directory/link-user": ("sysadmin", True),
    "POST /admin/directory/link-group": ("sysadmin", True),
    "GET /admin/access": ("sysadmin", False),
    "GET /admin/access/export": ("sysadmin", False),
    "GET /admin/audit": ("sysadmin", False),
    "GET /admin/audit/export": ("sysadmin", False),
    "GET /admin/settings": ("sysadmin", False),
    "POST /admin/settings": ("sysadmin", True),
    "POST /admin/settings/test-mail": ("sysadmin", True),
    "GET /admin/users/1/lockdown": ("admin", True),
    "POST /admin/users/1/lockdown": ("admin", True),
    "GET /admin/users/1/delete": ("admin", True),
    "POST /admin/users/1/delete": ("admin", True),
}
RANKS = ["user", "admin", "sysadmin"]
FORM = {"username": "new", "role": "user", "enforcement": "admins", "retention_days": "9"}


def outcome(visitor, route):
    method, path = route.split()
    page = (
        visitor.post(path, follow=False, **FORM)
        if method == "POST"
        else visitor.get(path, follow=False)
    )
    target = page.headers.get("Location", "").partition("?")[0]
    refusals = {"/login": "log in", "/profile/two-step/unlock": "unlock"}
    return refusals.get(target) or {200: "allowed", 302: "allowed", 403: "forbidden"}[page.status]


def test_the_table_has_every_admin_route(site):
    assert {
        f"{method} {path}" for method, path, _ in page_routes(site) if path.startswith("/admin")
    } == set(ROUTES)


@pytest.mark.parametrize(
    ("role", "state"),
    [("sysadmin", "stranger"), ("sysadmin", "between the steps"), ("user", "unlocked")]
    + [(role, state) for role in ("admin", "sysadmin") for state in ("locked", "unlocked")],
)
def test_who_may_do_what(site, visitor, enrolled_user, role, state):
    site.command("app", "add", "wiki.example.org")
    RelyingParty(site)
    site.token_for(enrolled_user)
    person = site.add_user("pat", role, enrolled=True)
    if state == "between the steps":
        visitor.give_password(person)
    elif state != "stranger":
        visitor.log_in(person)
    if state == "unlocked":
        visitor.unlock(person)

    for route, (least, needs_unlock) in ROUTES.items():
        if state in ("stranger", "between the steps"):
            expected = "log in"
        elif RANKS.index(role) < RANKS.index(least):
            expected = "forbidden"
        else:
            expected = "unlock" if needs_unlock and state == "locked" else "allowed"
        before = site.contents()
        assert outcome(visitor, route) == expected, route
        assert expected == "allowed" or site.contents() == before, route


def test_an_admin_cannot_touch_or_create_a_system_admin(site, visitor, sysadmin):
    admin = site.add_user("ada", "admin")
    visitor.log_in(admin).unlock(admin)
    with site.unchanged():
        assert {outcome(visitor, route) for route in ROUTES if "/users/1" in route} == {"forbidden"}
        assert visitor.post("/admin/users/new", username="x", role="sysadmin").status == 403
        assert visitor.post(f"/admin/users/{admin.id}", role="ＳysAdmin").status == 403
