"""Every change, crossed with all that a user can hold. The expected values are written out."""

import pytest

from app.accounts.endings import TABLE, Change
from app.store.database import db, transaction
from app.store.models import Pass, TrustedBrowser
from tests.support import doors
from tests.support.authenticator import Authenticator
from tests.support.programs import ROOT
from tests.support.relying_party import RelyingParty

HELD = (
    *("this session", "other session", "other gate cookie", "half-finished login"),
    *("token", "token's two-step rank", "own link", "link made for another"),
    *("app's code", "app's access token", "app's refresh token", "trusted browser"),
)
# In the order above: + still works, - has ended.
STILL_WORKS = {
    "NEW_PASSWORD": "+--- ++-+ --- -",
    "APP_CONNECTED": "+--- ++++ --- -",
    "UNENROLLED": "+--- +-++ --- -",
    "ROLE_RAISED": "---- ++-+ --- -",
    "ROLE_LOWERED": "+++- ++-- +++ -",
    "DEACTIVATED": "---- ---- --- -",
    "DELETED": "---- ---- --- -",
    "LOCKDOWN": "---- ---- --- -",
    "HANDED_OVER": "---- ---- --- -",
    "SESSIONS_ENDED": "+--- ++++ --- -",
    "PASSKEY_ADDED": "+++- ++++ +++ -",
    "PASSKEY_REMOVED": "+--- ++++ --- -",
    "KEY_USED": "++++ ++++ +++ -",
    "KEY_REPLACED": "+++- ++++ +++ -",
    "NEW_EMAIL": "+++- ++-+ +++ +",
    "NEW_DETAILS": "+++- ++++ +++ +",
}
# A change that someone else makes spares no session of the user's.
BY_ANOTHER = {
    "password by command": "---- ++-+ --- -",
    "password by link": "---- ++-+ --- -",
    "unenrolled by command": "---- +-++ --- -",
    "sessions ended by an admin": "---- ++++ --- -",
    "renamed": "+++- ++++ +++ +",
}
# The same for a directory user, who never has a link of their own.
OF_A_DIRECTORY_USER = {
    "password in the directory": "---- ++-+ --- -",
    "disabled in the directory": "---- ---- --- -",
    "expired in the directory": "---- ---- --- -",
    "gone from the directory": "---- ---- --- -",
    "renamed in the directory": "+++- ++-+ +++ +",
    "APP_CONNECTED": "+--- ++-+ --- -",
    "UNENROLLED": "+--- +--+ --- -",
    "ROLE_RAISED": "---- ++-+ --- -",
    "ROLE_LOWERED": "+++- ++-- +++ -",
    "DEACTIVATED": "---- ---- --- -",
    "LOCKDOWN": "---- ---- --- -",
}
# A pass outlasts these alone.
PASS_OUTLASTS = {
    *("NEW_PASSWORD", "SESSIONS_ENDED", "NEW_EMAIL", "NEW_DETAILS", "renamed"),
    *("password by command", "password by link", "sessions ended by an admin"),
}
NEW_PASSWORD = "quiet harbour violin 31"


class Holder:
    """An admin who holds one of everything."""

    def __init__(self, site, person, admin, directory=None):
        self.site, self.person, self.admin, self.directory = site, person, admin, directory
        self.page = f"/admin/users/{person.id}"
        self.command("edit", "--role", "admin")
        self.this = site.visitor().log_in(site.enroll(person)).unlock(person)
        Authenticator(site).add(self.this)
        self.other = site.visitor().log_in(person)
        self.token = doors.new_token(self.this)
        self.made = self.this.post("/admin/users/new", username="kim").value_of("#invitation-link")
        self.own = self.link()
        self.wiki = RelyingParty(site)
        self.granted = self.wiki.log_in(self.other, scope="openid offline_access")
        self.code = self.wiki.code(self.other)
        self.half_way = site.visitor()
        self.half_way.give_password(person)
        self.trust_a_browser()

    def link(self):
        shown = self.admin.post(f"{self.page}/invite").soup.select_one("#invitation-link")
        return shown.text if shown else "/reset-password?token=none"

    def trust_a_browser(self):
        """As a row, because no admin is offered one."""
        with self.site.context(), transaction():
            fields = {"token_hash": "x", "address": "", "agent": "", "created_at": 0}
            db.session.add(TrustedBrowser(user_id=self.person.id, expires_at=2e9, **fields))

    def command(self, verb, *more, **options):
        result = self.site.command("user", verb, self.person.username, *more, **options)
        assert result.exit_code == 0, result.output

    def change_app(self):
        self.this.get("/profile/two-step/change-app")
        self.this.confirm_setup(self.person)

    def use_key(self):
        self.this.post("/profile/two-step/lock")
        self.this.post("/profile/two-step/unlock/recovery", recovery_key=self.person.key)

    def make(self, change):
        this, command, directory, person = self.this, self.command, self.directory, self.person
        {
            "NEW_PASSWORD": lambda: this.post("/profile/password", password=NEW_PASSWORD),
            "APP_CONNECTED": self.change_app,
            "UNENROLLED": lambda: this.post("/profile/two-step/disable"),
            "ROLE_RAISED": lambda: command("edit", "--role", "sysadmin"),
            "ROLE_LOWERED": lambda: command("edit", "--role", "user"),
            "DEACTIVATED": lambda: command("deactivate"),
            "DELETED": lambda: command("delete", "--yes"),
            "LOCKDOWN": lambda: command("lockdown"),
            "HANDED_OVER": lambda: self.site.command(
                "directory", "link", "pat", **self.site.overrides
            ),
            "SESSIONS_ENDED": lambda: this.post("/profile/sessions/revoke-others"),
            "PASSKEY_ADDED": lambda: Authenticator(self.site).add(this),
            "PASSKEY_REMOVED": lambda: this.post("/profile/passkeys/1/remove"),
            "KEY_USED": self.use_key,
            "KEY_REPLACED": lambda: this.post("/profile/two-step/regenerate-key"),
            "NEW_EMAIL": lambda: command("edit", "--email", "new@example.org"),
            "NEW_DETAILS": lambda: command("edit", "--add-group", "ops"),
            "password by command": lambda: command(
                "passwd", "--password-stdin", stdin=NEW_PASSWORD
            ),
            "password by link": lambda: self.site.visitor().post(self.own, password=NEW_PASSWORD),
            "unenrolled by command": lambda: command("unenroll"),
            "sessions ended by an admin": lambda: self.admin.post(f"{self.page}/end-sessions"),
            "renamed": lambda: command("edit", "--username", "patricia"),
            "password in the directory": lambda: directory.set_password(person, NEW_PASSWORD),
            "disabled in the directory": lambda: directory.disable(person),
            "expired in the directory": lambda: directory.expire(person),
            "gone from the directory": lambda: directory.delete(person),
            "renamed in the directory": lambda: directory.rename(person, "patricia"),
        }[change]()
        if directory:
            directory.sync()

    def still_works(self):
        stranger, wiki = self.site.visitor(), self.wiki
        return (
            self.this.logged_in,
            self.other.twin().logged_in,
            doors.auth_request(self.other) == 200,
            self.half_way.get("/login/code").path == "/login/code",
            doors.rest(stranger, self.token) == 200,
            doors.auth_request(stranger, token=self.token) == 200,
            stranger.get(self.own).status == 200,
            stranger.get(self.made).status == 200,
            wiki.redeem(self.code).status == 200,
            wiki.userinfo(self.granted["access_token"]).status == 200,
            wiki.refresh(self.granted["refresh_token"]).status == 200,
            bool(self.site.rows(TrustedBrowser)),
        )


def test_every_change_has_its_row_here_and_in_the_manual():
    assert set(STILL_WORKS) == {change.name for change in Change} == {c.name for c in TABLE}
    manual = (ROOT / "docs/security.md").read_text().partition("## What a change ends")[2]
    assert manual.partition("\n## ")[0].count("\n| ") == 1 + len(Change)


@pytest.mark.parametrize("change", [*STILL_WORKS, *BY_ANOTHER])
def test_what_each_change_ends(site, admin_browser, change, request):
    holder = Holder(site, site.add_user("pat"), admin_browser)
    if change == "HANDED_OVER":
        holder.directory = request.getfixturevalue("openldap").attach(site)
        holder.directory.add_entry("pat")
    site.pass_for(holder.person)
    holder.make(change)
    assert bool(site.rows(Pass)) == (change in PASS_OUTLASTS)
    assert_row(holder, STILL_WORKS.get(change) or BY_ANOTHER[change])


@pytest.mark.parametrize("change", OF_A_DIRECTORY_USER)
def test_what_each_change_ends_for_a_directory_user(site, admin_browser, openldap, change):
    openldap.attach(site).add_entry("someone-else")
    holder = Holder(site, openldap.add_user("pat"), admin_browser, openldap)
    holder.make(change)
    assert_row(holder, OF_A_DIRECTORY_USER[change])


def assert_row(holder, row):
    expected = dict(zip(HELD, [mark == "+" for mark in row.replace(" ", "")], strict=True))
    assert dict(zip(HELD, holder.still_works(), strict=True)) == expected


@pytest.mark.both_databases
def test_a_token_never_gains_a_role_or_a_rank(site, admin_browser, user):
    made_as_user = site.token_for(site.enroll(user))
    site.command("user", "unenroll", "alice")
    user.secret = None
    site.command("user", "edit", "alice", "--role", "sysadmin")
    made_as_sysadmin, stranger = site.token_for(site.enroll(user)), site.visitor()

    def reach(token):
        policy = doors.rest(stranger, token, "/basicauth/1.0/config")
        return policy, doors.auth_request(stranger, token=token)

    assert (reach(made_as_user), reach(made_as_sysadmin)) == ((403, 403), (200, 200))
    site.command("user", "edit", "alice", "--role", "admin")
    assert reach(made_as_sysadmin) == (403, 200)
    site.command("user", "deactivate", "alice")
    assert reach(made_as_sysadmin) == (401, 401)
    site.command("user", "activate", "alice")
    assert reach(made_as_sysadmin) == (403, 200)


def test_a_link_to_an_account_with_a_password_lasts_a_day(site, admin_browser, user, clock):
    page = admin_browser.post(f"/admin/users/{user.id}/invite")
    assert "within 24 hours" in page.text
    assert "within 24 hours" in site.mail()[-1].get_content()
    link = page.value_of("#invitation-link")
    clock.advance(86399)
    assert site.visitor().get(link).status == 200
    clock.advance(1)
    assert site.visitor().get(link).status == 404


def test_only_a_system_admin_changes_their_own_groups(site, visitor, admin_browser, sysadmin):
    admin = site.add_user("ada", "admin", groups=["enforced"])
    visitor.log_in(admin).unlock(admin)
    with site.unchanged():
        for groups in ("", "enforced, payroll"):
            assert visitor.post(f"/admin/users/{admin.id}", groups=groups).status == 403
    assert "is saved" in visitor.post(f"/admin/users/{admin.id}", name="Ada").text
    assert "is saved" in admin_browser.post(f"/admin/users/{sysadmin.id}", groups="payroll").text
