"""The model of the second step, widened to roles, enforcement, tokens, apps and a copied cookie."""

from dataclasses import dataclass, replace

from hypothesis import Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule, run_state_machine_as_test

from app.admin import site_policy, user_admin
from app.admin.authority import Operator
from tests.support import doors
from tests.support.relying_party import RelyingParty
from tests.twostep import test_state_machine as second_step
from tests.twostep.test_state_machine import BROWSERS, READY

ROLES = ["user", "admin", "sysadmin"]
ACTIONS = second_step.ACTIONS | {
    "set_role": {"role": ROLES},
    "enforce": {"on": [True, False]},
    "new_password": {"n": BROWSERS, "ready": READY},
    "make_token": {"n": BROWSERS},
    "enter_app": {"n": BROWSERS},
    "copy_cookie": {"n": BROWSERS},
}
WEIGHTS = [1, 1, 0, 2, 3, 2, 1, 2, 1, 3, 2, 1, 2, 2, 3]


@dataclass
class Token:
    secret: str
    role: str
    two_step: bool


@dataclass
class Copy:
    visitor: object
    of: object
    opens_pages: bool = True
    opens_gate: bool = True


class Model(second_step.Model):
    def __init__(self, site, name, seen, wiki):
        super().__init__(site, name, seen)
        self.site, self.wiki = site, wiki
        self.role, self.enforced = "user", False
        self.token = self.copy = self.refresh_token = None
        self.in_app = []

    def renewed(self, browser, *, gate_too):
        if self.copy and self.copy.of is browser:
            self.copy.opens_pages = False
            self.copy.opens_gate &= not gate_too

    def end_others(self, kept):
        super().end_others(kept)
        if self.refresh_token:
            assert self.wiki.refresh(self.refresh_token).status == 400
            self.seen.add("refresh token ended")
        self.refresh_token = None

    @rule(random=st.randoms(use_true_random=True))
    def act(self, random):
        [action] = random.choices(list(ACTIONS), WEIGHTS)
        arguments = {name: random.choice(values) for name, values in ACTIONS[action].items()}
        note(f"{action}({arguments})")
        getattr(self, action)(**arguments)

    def give_password(self, n):
        browser = self.browsers[n]
        if not self.logged_in(browser):
            self.in_app = [other for other in self.in_app if other is not browser]
            self.renewed(browser, gate_too=True)
        if self.enforced and not self.person.secret:
            self.set_up_as_enforced(browser)
        elif self.person.secret and any(other is browser for other in self.in_app):
            # Its apps stay logged in, and so does it, until the new login has finished.
            browser.visitor.give_password(self.person)
            browser.half_until = self.clock.now + 600
        else:
            super().give_password(n)
            self.renewed(browser, gate_too=True)

    def set_up_as_enforced(self, browser):
        assert browser.visitor.give_password(self.person).path == "/login/enroll"
        self.take_key(browser.visitor.confirm_setup(self.person))
        self.seen.add("enforced set-up")
        self.last_step = int(self.clock.now // 30)
        self.end_others(None)
        self.renewed(browser, gate_too=True)
        self.in_app = []
        browser.session_until, browser.unlocked_until = self.clock.now + 12 * 3600, 0
        self.clock.advance(30)

    def try_second_step(self, browser, field, value):
        waited, was_unlocked = browser.half_until, browser.unlocked_until
        browser.unlocked_until = 0
        super().try_second_step(browser, field, value)
        if waited and not browser.half_until:
            self.renewed(browser, gate_too=True)
        else:
            browser.unlocked_until = was_unlocked

    def try_unlock(self, browser, field, value):
        was_unlocked = self.unlocked(browser)
        super().try_unlock(browser, field, value)
        if self.unlocked(browser) and not was_unlocked:
            self.renewed(browser, gate_too=False)

    def connect_app(self, n, right, ready):
        secret = self.person.secret
        super().connect_app(n, right, ready)
        if self.person.secret != secret:
            self.renewed(self.browsers[n], gate_too=True)

    def disable(self, n, ready):
        super().disable(n, ready)
        if self.token and not self.person.secret:
            self.token.two_step = False

    def set_role(self, role):
        with self.site.context():
            details = user_admin.Details.of(user_admin.named(self.person.username))
            user_admin.edit(Operator(), self.person.id, replace(details, role=role))
        if ROLES.index(role) > ROLES.index(self.role):
            self.end_others(None)
        if role != self.role:
            self.end_half_finished()
        self.role = role

    def enforce(self, on):
        with self.site.context():
            change = {"add" if on else "remove": ["strict"]}
            user_admin.change_groups(Operator(), self.person.id, **change)
        if on != self.enforced:
            self.end_half_finished()
        self.enforced = on

    def end_half_finished(self):
        for browser in self.browsers:
            browser.half_until = 0

    def new_password(self, n, ready):
        if ready:
            self.get_ready(n, unlocked=True)
        browser = self.browsers[n]
        browser.visitor.post("/profile/password", password=f"{self.person.password}+")
        if self.unlocked(browser):
            self.person.password += "+"
            self.end_others(browser)
            self.renewed(browser, gate_too=True)

    def make_token(self, n):
        self.get_ready(n, unlocked=True)
        secret = doors.new_token(self.browsers[n].visitor)
        self.token = Token(secret, self.role, two_step=bool(self.person.secret))

    def enter_app(self, n):
        browser = self.browsers[n]
        code = self.wiki.code(browser.visitor, scope="openid offline_access")
        assert bool(code) == (self.logged_in(browser) and bool(self.person.secret))
        if code:
            self.refresh_token = self.wiki.tokens_for(code)["refresh_token"]
            self.in_app.append(browser)

    def copy_cookie(self, n):
        self.get_ready(n, unlocked=False)
        self.copy = Copy(self.browsers[n].visitor.twin(), self.browsers[n])

    @invariant()
    def the_gate_admits_two_step_sessions_alone(self):
        for browser in self.browsers:
            admitted = self.logged_in(browser) and bool(self.person.secret)
            assert (doors.auth_request(browser.visitor) == 200) == admitted

    @invariant()
    def a_token_has_no_more_than_it_was_given(self):
        if token := self.token:
            stranger = self.site.visitor()
            policy = doors.rest(stranger, token.secret, "/basicauth/1.0/config")
            assert (policy == 200) == (token.role == self.role == "sysadmin")
            assert (doors.auth_request(stranger, token=token.secret) == 200) == token.two_step
            if self.role == "sysadmin" != token.role:
                self.seen.add("token below its owner's role")
            if self.person.secret and not token.two_step:
                self.seen.add("token below its owner's rank")

    @invariant()
    def a_copy_has_no_more_than_it_had(self):
        if copy := self.copy:
            lives = self.logged_in(copy.of)
            assert copy.visitor.twin().logged_in == (lives and copy.opens_pages)
            assert (doors.auth_request(copy.visitor, "open") == 200) == (lives and copy.opens_gate)
            if lives and not copy.opens_pages:
                self.seen.add("copy at the gate alone" if copy.opens_gate else "copy shut out")

    @invariant()
    def a_refresh_token_outlasts_all_but_the_changes(self):
        if self.refresh_token:
            assert self.wiki.introspect(self.refresh_token)["active"]


def test_no_one_holds_more_than_they_were_given(site):
    site.add_user("root", "sysadmin", groups=["strict"])
    with site.context():
        site_policy.set_enforcement(Operator(), "off", "strict", "")
    names, seen, wiki = (f"user{n}" for n in range(10_000)), set(), RelyingParty(site)
    run_state_machine_as_test(
        seed(3)(lambda: Model(site, next(names), seen, wiki)),
        settings=settings(
            max_examples=5,
            stateful_step_count=60,
            deadline=None,
            database=None,
            phases=[Phase.generate],
        ),
    )
    assert seen >= {
        *("enforced set-up", "enroll", "disable", "refresh token ended"),
        *("token below its owner's role", "token below its owner's rank"),
        *("copy at the gate alone", "copy shut out"),
    }
