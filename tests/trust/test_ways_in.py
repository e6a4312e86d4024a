"""Every way in, crossed with every door. The expected values are written out."""

import pytest

from app.store.models import Session, Way
from tests.support import doors
from tests.support.authenticator import Authenticator
from tests.support.doors import SETTINGS, tsv
from tests.support.relying_party import RelyingParty

# The pages, REST, both gate routes and a token at an app that needs two steps, the gate at an
# app that a password opens, and OpenID Connect at one of each.
DOORS = ("pages", "rest", "nginx", "caddy", "token", "open app", "oidc", "open oidc")
OPENS = {
    "code": (True, 200, 200, 200, 200, 200, True, True),
    "recovery_key": (True, 200, 200, 200, 200, 200, True, True),
    "pass": (True, 200, 200, 200, 200, 200, True, True),
    "passkey": (True, 200, 200, 200, 200, 200, True, True),
    "passkey_alone": (True, 200, 200, 200, 200, 200, True, True),
    "trusted_browser": (True, 200, 200, 200, 200, 200, True, True),
    "voluntary_setup": (True, 200, 200, 200, 200, 200, True, True),
    "enforced_setup": (True, 200, 200, 200, 200, 200, True, True),
    # 401 leads to the set-up.
    "skipped_setup": (True, 200, 401, 401, 403, 200, False, True),
    "password": (True, 200, 401, 401, 403, 200, False, True),
    # Of an enrolled user.
    "legacy": (True, 200, 403, 403, 403, 403, False, False),
}
PAGES_ONLY = {"passkey", "passkey_alone", "trusted_browser", "legacy"}


class Arrival:
    """Has a method for each way in, which takes it by page or by REST."""

    def __init__(self, site, person, by_rest):
        self.site, self.person, self.by_rest = site, person, by_rest
        self.visitor = site.visitor()

    def begin(self):
        person = self.person
        if not self.by_rest:
            return self.visitor.give_password(person)
        answer = tsv(
            self.visitor, "/authenticate", username=person.username, password=person.password
        )
        self.conversation = {"conversationId": answer.json.get("conversationId")}
        return answer

    def answer(self, path, **body):
        return tsv(self.visitor, path, **self.conversation | body)

    def admin(self):
        sysadmin = self.site.add_user("sam", "sysadmin")
        return self.site.visitor().log_in(sysadmin).unlock(sysadmin)

    def code(self, **more):
        self.site.enroll(self.person)
        self.begin()
        if self.by_rest:
            self.answer("/authenticate/totp-code", totpCode=self.person.next_code())
        else:
            self.visitor.submit(code=self.person.next_code(), **more)

    def recovery_key(self):
        self.site.enroll(self.person)
        self.begin()
        if self.by_rest:
            self.answer("/authenticate/recovery-code", recoveryCode=self.person.key)
        else:
            self.visitor.post("/login/recovery", recovery_key=self.person.key)
            self.visitor.save_key(self.person)

    def by_pass(self):
        code = self.site.pass_for(self.site.enroll(self.person))
        self.begin()
        if self.by_rest:
            self.answer("/authenticate/recovery-code", recoveryCode=code)
        else:
            self.visitor.post("/login/recovery", recovery_key=code)

    def device(self):
        person, device = self.site.enroll(self.person), Authenticator(self.site)
        device.add(self.site.visitor().log_in(person).unlock(person))
        return device

    def passkey(self):
        device = self.device()
        self.begin()
        device.use(self.visitor, "/login/code/passkey")

    def passkey_alone(self):
        self.device().log_in(self.visitor)

    def trusted_browser(self):
        self.admin().allow_trust(7)
        self.code(trust="1")
        self.begin()

    def set_up(self, kind):
        if self.by_rest:
            setup = self.answer(f"/totp/start-{kind}-enrollment").json
            self.person.secret, self.conversation["conversationId"] = (
                setup["secret"],
                setup["conversationId"],
            )
            self.answer(f"/totp/complete-{kind}-enrollment", totpCode=self.person.code())
        else:
            self.visitor.confirm_setup(self.person)
            self.visitor.save_key(self.person)

    def voluntary_setup(self):
        self.begin()
        self.visitor.unlock(self.person).get("/profile/two-step/enroll")
        self.set_up("voluntary")

    def enforced_setup(self):
        self.site.start(**self.site.overrides, ENFORCEMENT="everyone")
        self.begin()
        self.set_up("enforced")

    def skipped_setup(self):
        admin = self.admin()
        admin.get("/admin/settings")
        admin.submit("Save settings", enforcement="everyone", starts="2040-01-01")
        self.begin()
        if not self.by_rest:
            self.visitor.submit("Skip for now")

    def password(self):
        self.begin()

    def legacy(self):
        self.site.enroll(self.person)
        self.site.start(**self.site.overrides, LEGACY_LOGIN=True)
        self.begin()


def test_every_way_has_its_row():
    assert set(OPENS) == set(Way)


@pytest.mark.parametrize(
    ("way", "by"),
    [
        (way, by)
        for way in OPENS
        for by in ("page", "rest")
        if by == "page" or way not in PAGES_ONLY
    ],
)
@pytest.mark.parametrize("source", ["local", "directory"])
def test_what_each_way_opens(site, request, way, by, source):
    home = request.getfixturevalue("openldap").attach(site) if source == "directory" else site
    person = home.add_user("pat")
    wiki, lax = RelyingParty(site), RelyingParty(site, "lax", allow_password_only=True)
    arrival = Arrival(site, person, by == "rest")
    getattr(arrival, "by_pass" if way == "pass" else way)()
    visitor = arrival.visitor
    assert site.rows(Session)[-1].way == way
    found = (
        visitor.logged_in,
        doors.rest(visitor),
        doors.auth_request(visitor),
        doors.forward_auth(visitor),
        doors.auth_request(site.visitor(), token=doors.new_token(visitor.unlock(person))),
        doors.auth_request(visitor, "open"),
        bool(wiki.code(visitor)),
        bool(lax.code(visitor)),
    )
    assert dict(zip(DOORS, found, strict=True)) == dict(zip(DOORS, OPENS[way], strict=True))


def test_a_set_up_does_not_raise_a_legacy_login(site, visitor, user):
    site.start(**SETTINGS, LEGACY_LOGIN=True)
    visitor.log_in(user).unlock(user).get("/profile/two-step/enroll")
    visitor.confirm_setup(user)
    assert (doors.auth_request(visitor), doors.auth_request(visitor, "open")) == (403, 403)


def test_the_button_of_the_code_step_says_log_in(visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    assert visitor.submit("Log in", code=enrolled_user.next_code()).path == "/profile"
