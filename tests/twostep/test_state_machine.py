"""Random sequences of every action, in three browsers, against a model of who may be where."""

from dataclasses import dataclass

from hypothesis import Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from pyotp import TOTP

from tests.support.visitor import Visitor

SETTINGS = "/profile/two-step"
BROWSERS = [0, 0, 1, 2]
FACTORS = ["code", "recovery_key"]
TRIES = [["right"], ["spent", "right"], ["wrong", "right"], ["wrong", "wrong", "right"]]
# Most steps first do what it takes to get to their page, so that runs go deep.
READY = [True, True, False]
ACTIONS = {
    "wait": {"seconds": [1, 30, 601, 13 * 3600]},
    "give_password": {"n": BROWSERS},
    "give_wrong_password": {"n": BROWSERS},
    "second_step": {"n": BROWSERS, "field": FACTORS, "tries": TRIES, "ready": READY},
    "unlock": {"n": BROWSERS, "field": [*FACTORS, "password"], "tries": TRIES, "ready": READY},
    "connect_app": {"n": BROWSERS, "right": [True, True, False], "ready": READY},
    "regenerate_key": {"n": BROWSERS, "ready": READY},
    "disable": {"n": BROWSERS, "ready": [True, False, False]},
    "leave": {"n": BROWSERS, "log_out": [True, False]},
}


@dataclass
class Browser:
    visitor: Visitor
    half_until: float = 0
    session_until: float = 0
    unlocked_until: float = 0


class Model(RuleBasedStateMachine):
    def __init__(self, site, name, seen):
        super().__init__()
        self.clock, self.seen = site.clock, seen
        self.person = site.add_user(name)
        self.browsers = [
            Browser(site.visitor(address=f"2001:db8:{self.person.id}::1")) for _ in range(3)
        ]
        self.spent = {"code": [], "recovery_key": []}
        self.last_step = self.failures = self.blocked_until = 0

    def logged_in(self, browser):
        return browser.session_until > self.clock.now

    def unlocked(self, browser):
        return self.logged_in(browser) and browser.unlocked_until > self.clock.now

    def end_others(self, kept):
        for browser in self.browsers:
            browser.half_until = 0
            if browser is not kept:
                browser.session_until = 0

    def value(self, field, guess):
        person = self.person
        if guess == "spent" and self.spent.get(field):
            return self.spent[field][-1]
        if field == "code":
            return (
                (person.code() if guess == "right" else person.wrong_code())
                if person.secret
                else "123456"
            )
        right = person.password if field == "password" else person.key
        return right if guess == "right" and right else "not it"

    def proves(self, field, value):
        """What the spec says of this attempt."""
        now, person = self.clock.now, self.person
        if now < self.blocked_until:
            self.seen.add("blocked")
            return False
        if field == "code":
            steps = [int(now // 30) + off for off in (-1, 0, 1) if person.code(off) == value]
            if steps and steps[0] <= self.last_step:
                self.seen.add("repeat")
                return False
            right, self.last_step = bool(steps), max([self.last_step, *steps])
        else:
            right = value == (person.password if field == "password" else person.key)
        self.failures = 0 if right else self.failures + 1
        if self.failures > 1:
            self.blocked_until = now + min(2 ** (self.failures - 2), 3600)
        if right and field != "password":
            assert value not in self.spent[field]
            self.spent[field].append(value)
        return right

    def take_key(self, page):
        if self.person.key:
            self.spent["recovery_key"].append(self.person.key)
        self.person.key = page.value_of("#recovery-key")
        # Until it is saved, its browser could fetch it with the spent one.
        [shown_to] = [browser.visitor for browser in self.browsers if browser.visitor.page is page]
        shown_to.submit(saved="1")

    def get_ready(self, n, *, unlocked):
        self.clock.move_to(max(self.clock.now + 30, self.blocked_until))
        if not self.logged_in(self.browsers[n]):
            self.second_step(n, "code", ["right"], ready=True)
        if unlocked:
            self.clock.advance(30)
            self.unlock(n, "code" if self.person.secret else "password", ["right"], ready=False)

    @initialize(enrolled=st.sampled_from([True, True, False]))
    def begin(self, enrolled):
        if enrolled:
            self.connect_app(0, right=True, ready=True)

    # One rule for all: with several, Hypothesis switches many of them off in each run.
    @rule(random=st.randoms(use_true_random=True))
    def act(self, random):
        [action] = random.choices(list(ACTIONS), [1, 1, 1, 4, 4, 2, 1, 1, 1])
        arguments = {name: random.choice(values) for name, values in ACTIONS[action].items()}
        note(f"{action}({arguments})")
        getattr(self, action)(**arguments)

    def wait(self, seconds):
        self.clock.advance(seconds)

    def give_password(self, n):
        browser = self.browsers[n]
        browser.visitor.give_password(self.person)
        browser.unlocked_until = 0
        browser.half_until = self.clock.now + 600 if self.person.secret else 0
        browser.session_until = 0 if self.person.secret else self.clock.now + 12 * 3600

    def give_wrong_password(self, n):
        self.browsers[n].visitor.post("/login", username=self.person.username, password="not it")
        self.clock.advance(900)  # Past the password step's own throttle.

    def second_step(self, n, field, tries, ready):
        if ready:
            self.clock.move_to(max(self.clock.now, self.blocked_until))
            self.give_password(n)
        for guess in tries:
            self.try_second_step(self.browsers[n], field, self.value(field, guess))

    def try_second_step(self, browser, field, value):
        page = browser.visitor.post(
            "/login/code" if field == "code" else "/login/recovery", **{field: value}
        )
        if browser.half_until > self.clock.now and self.proves(field, value):
            self.seen.add(f"login by {field}")
            browser.half_until, browser.session_until = 0, self.clock.now + 12 * 3600
            if field == "recovery_key":
                browser.unlocked_until = self.clock.now + 600
                self.take_key(page)

    def unlock(self, n, field, tries, ready):
        if ready:
            self.get_ready(n, unlocked=False)
            self.leave(n, log_out=False)
            self.clock.advance(30)
        for guess in tries:
            self.try_unlock(self.browsers[n], field, self.value(field, guess))

    def try_unlock(self, browser, field, value):
        path = f"{SETTINGS}/unlock" + ("/recovery" if field == "recovery_key" else "")
        page = browser.visitor.post(path, **{field: value})
        fits = (field == "password") != bool(self.person.secret)
        if (
            self.logged_in(browser)
            and not self.unlocked(browser)
            and fits
            and self.proves(field, value)
        ):
            self.seen.add(f"unlock by {field}")
            browser.unlocked_until = self.clock.now + 600
            if field == "recovery_key":
                self.take_key(page)

    def connect_app(self, n, right, ready):
        if ready:
            self.get_ready(n, unlocked=True)
        browser, changing = self.browsers[n], bool(self.person.secret)
        page = browser.visitor.get(f"{SETTINGS}/{'change-app' if changing else 'enroll'}")
        assert bool(page.soup.select("#totp-secret")) == self.unlocked(browser)
        if not self.unlocked(browser):
            return
        secret = page.value_of("#totp-secret")
        code = TOTP(secret).at(int(self.clock.now) + (0 if right else 600))
        page = browser.visitor.submit(code=code)
        if right:
            self.seen.add("change app" if changing else "enroll")
            self.person.secret, self.last_step = secret, int(self.clock.now // 30)
            self.spent["code"].append(code)
            self.end_others(browser)
            if not changing:
                self.take_key(page)

    def regenerate_key(self, n, ready):
        if ready:
            self.get_ready(n, unlocked=True)
        page = self.browsers[n].visitor.post(f"{SETTINGS}/regenerate-key")
        if self.unlocked(self.browsers[n]) and self.person.secret:
            self.seen.add("regenerate")
            self.take_key(page)
            for browser in self.browsers:
                browser.half_until = 0

    def disable(self, n, ready):
        if ready:
            self.get_ready(n, unlocked=True)
        self.browsers[n].visitor.post(f"{SETTINGS}/disable")
        if self.unlocked(self.browsers[n]) and self.person.secret:
            self.seen.add("disable")
            self.spent["recovery_key"].append(self.person.key)
            self.person.secret = self.person.key = None
            self.end_others(self.browsers[n])

    def leave(self, n, log_out):
        browser = self.browsers[n]
        browser.visitor.post("/logout" if log_out else f"{SETTINGS}/lock")
        browser.unlocked_until = 0
        if log_out:
            browser.session_until = browser.half_until = 0

    @invariant()
    def everyone_is_where_the_model_says(self):
        for browser in self.browsers:
            location = browser.visitor.get("/profile/email", follow=False).headers.get("Location")
            actual = (not (location or "").startswith("/login"), location is None)
            assert actual == (self.logged_in(browser), self.unlocked(browser))


def test_no_one_gets_in_without_the_right_factors_and_nothing_works_twice(site):
    names, seen = (f"user{n}" for n in range(10_000)), set()
    run_state_machine_as_test(
        seed(2)(lambda: Model(site, next(names), seen)),
        settings=settings(
            max_examples=8,
            stateful_step_count=50,
            deadline=None,
            database=None,
            phases=[Phase.generate],
        ),
    )
    assert seen == {
        *("enroll", "change app", "regenerate", "disable", "blocked", "repeat"),
        *("login by code", "login by recovery_key"),
        *("unlock by code", "unlock by recovery_key", "unlock by password"),
    }
