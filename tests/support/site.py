"""One installation of Nidan in a temporary home, and the people who use it."""

import os
import re
from contextlib import contextmanager
from dataclasses import dataclass
from email import message_from_bytes, policy
from unittest import mock

import pyotp
from click.testing import CliRunner
from sqlalchemy import select

from app import create_app
from app.accounts import profile
from app.accounts.clients import Client
from app.accounts.visits import Visit
from app.admin import user_admin
from app.admin.authority import Operator
from app.cli import nidan
from app.primitives.clock import DAY
from app.settings.loading import load_settings
from app.store import home
from app.store.database import db
from app.store.models import AuditEvent, Base
from app.twostep import enrollment, login, recovery_key, unlock
from app.upkeep import chores, clock_jumps, housekeeping

from .clock import Clock
from .shortcuts import COMPILED_TEMPLATES
from .visitor import Visitor

PASSWORD = "plum orchard lantern 7"
CHEAP_HASH = {"ARGON2_MEMORY_KIB": 128, "ARGON2_TIME_COST": 1}


@dataclass
class Person:
    clock: Clock
    id: int
    username: str
    password: str = PASSWORD
    secret: str | None = None
    key: str | None = None

    def code(self, steps_off=0):
        return pyotp.TOTP(self.secret).at(int(self.clock.now) + 30 * steps_off)

    def next_code(self):
        """Wait for the app to show a new code."""
        self.clock.advance(30)
        return self.code()

    def wrong_code(self):
        near = {self.code(steps) for steps in range(-10, 11)}
        return next(code for n in range(30) if (code := f"{n:06}") not in near)


class Site:
    def __init__(self, home, clock, database_url=None):
        self.home, self.clock = home, clock
        self.fixed = CHEAP_HASH | ({"DATABASE_URL": database_url} if database_url else {})
        self.app = None

    def start(self, **settings):
        """Start, or restart with other settings. Browsers keep their cookies."""
        self.stop()
        self.overrides = settings
        self.settings = load_settings(self.fixed | settings, home=self.home)
        self.app = create_app(self.settings, greet=False, chores=False)
        self.app.jinja_env.bytecode_cache = COMPILED_TEMPLATES
        return self

    def stop(self):
        if self.app:
            with self.context():
                home.close_home()

    def __call__(self, environ, start_response):
        return self.app(environ, start_response)

    def context(self):
        return self.app.app_context()

    def visitor(self, **options):
        return Visitor(self, self.settings.base_url, **options)

    def environment(self, **settings):
        given = {f"NIDAN_{name}": str(value) for name, value in (self.fixed | settings).items()}
        return {"NIDAN_HOME": str(self.home)} | given

    def command(self, *arguments, stdin=None, **settings):
        with mock.patch.dict(os.environ, self.environment(**settings)):
            return CliRunner().invoke(
                nidan, list(map(str, arguments)), stdin, catch_exceptions=False
            )

    def add_user(self, username, role="user", *, groups=(), name="", email=None, enrolled=False):
        if email is None:
            email = f"{re.sub('[^a-zA-Z0-9]', '-', username)}@example.org"
        with self.context():
            details = user_admin.Details(name, email, role, groups)
            added = user_admin.add(Operator(), username, details, PASSWORD)
            person = Person(self.clock, added.id, added.username)
        return self.enroll(person) if enrolled else person

    def enroll(self, person):
        """What a person does on the pages, straight through the rules, as that is far quicker."""
        client = Client("127.0.0.1")
        with self.context():
            entered = login.begin(login.Credentials(person.username, person.password), client)
            visit = Visit(entered.session.user, client, entered.session)
            unlock.unlock(visit, unlock.password_proof(visit, person.password))
            person.secret = enrollment.start(visit).secret
            person.key = enrollment.confirm(visit, person.code())
            recovery_key.confirm_saved(visit, "")
            profile.log_out(visit)
        return person

    def token_for(self, person, **fields):
        browser = self.visitor().log_in(person).unlock(person)
        browser.get("/profile/tokens/new")
        return browser.submit(name="script", **fields).value_of("#access-token")

    def pass_for(self, person):
        return self.command("user", "pass", person.username).stdout.partition("\n")[0]

    def do_chores(self):
        """What a server's background thread does by itself."""
        with self.context():
            while chores.do_due() | housekeeping.sweep():
                pass

    def run_for(self, seconds):
        """Let time pass while the server runs, so that it is no jump of the clock."""
        end = self.clock.now + seconds
        while self.clock.now < end:
            self.clock.move_to(min(self.clock.now + DAY // 2, end))
            with self.context():
                clock_jumps.look(self.clock.now, home.opened_at())

    def mail(self):
        """The mail that was sent since the last call."""
        self.do_chores()
        letters = []
        for path in sorted(self.home.glob("mail/*.eml")):
            letters.append(message_from_bytes(path.read_bytes(), policy=policy.default))
            path.unlink()
        return letters

    def rows(self, model):
        with self.context():
            return list(db.session.scalars(select(model).order_by(*model.__table__.primary_key)))

    def events(self, name=None):
        return [row for row in self.rows(AuditEvent) if name in (None, row.event)]

    def contents(self, *, without=()):
        """Every row of every table."""
        with self.context():
            return {
                name: db.session.execute(select(table).order_by(*table.primary_key)).all()
                for name, table in Base.metadata.tables.items()
                if name not in without
            }

    @contextmanager
    def unchanged(self, *, without=()):
        without = [*without, "sent_forms"]  # An answer that is kept is no change.
        before = self.contents(without=without)
        yield
        assert self.contents(without=without) == before
