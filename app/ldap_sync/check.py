"""Says step by step what works between Nidan and the directory. It changes nothing."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Literal, NamedTuple

from sqlalchemy import select

from ..accounts import fields, groups, users
from ..accounts.ldap import group_names, mirror, records, service, stops
from ..ldap import replicas
from ..ldap.entries import BadCertificate, DirectoryError, Person
from ..ldap.reader import Reader
from ..primitives import typed
from ..primitives.i18n import N_, _, duration
from ..settings import settings
from ..store.database import db
from ..store.models import Group
from .sync import require_directory

if TYPE_CHECKING:
    from ..ldap.connection import Connection

Level = Literal["ok", "warning", "fault"]

CONNECT, CERTIFICATE, BIND = N_("Connect"), N_("Certificate"), N_("Bind")
USERS, GROUPS, LOCKOUT, USER = N_("Users"), N_("Groups"), N_("Lock-out"), N_("User")


class Step(NamedTuple):
    topic: str
    level: Level
    text: str
    # Titles and values, for a user.
    facts: tuple[tuple[str, str], ...] = ()


def steps(name: str = "", most_users: int | None = None, *, insist: bool = False) -> Iterator[Step]:
    """Check each replica, and the contents of the first that works.

    `name` is a user to look up, and `most_users` ends the count of users early. `insist` tries a
    service password that was refused lately.
    """
    require_directory()
    name, read = fields.short_text(name, "name", fields.LONGEST_EMAIL), False
    for url in settings().ldap_url or ():
        if connection := (yield from _reach(url)):
            with closing(connection):
                if (yield from _bind(connection, insist)) and not read:
                    yield from _contents(connection, name, most_users)
                    read = True


def _reach(url: str) -> Generator[Step, None, "Connection | None"]:
    answers = Step(CONNECT, "ok", _("%(url)s answers.", url=url))
    try:
        connection = replicas.connect(url)
    except BadCertificate as error:
        yield answers
        hint = _("The name in LDAP_URL must be in it. For a private authority, set LDAP_CA_FILE.")
        yield Step(CERTIFICATE, "fault", f"{str(error).rstrip('.')}. {hint}")
        return None
    except DirectoryError as error:
        yield Step(CONNECT, "fault", str(error))
        return None
    yield answers
    if connection.encrypted:
        yield Step(CERTIFICATE, "ok", _("It is valid, and from a trusted authority."))
    else:
        text = _("With ldap:// passwords travel unprotected. Use ldaps:// or ldap+starttls://.")
        yield Step(CERTIFICATE, "warning", text)
    return connection


def _bind(connection: "Connection", insist: bool) -> Generator[Step, None, bool]:
    try:
        service.bind(connection, insist=insist)
    except DirectoryError as error:
        yield Step(BIND, "fault", str(error))
        return False
    name = settings().ldap_bind_dn
    text = _("Logged in as %(name)s.", name=name) if name else _("The search is anonymous.")
    yield Step(BIND, "ok", text)
    return True


def _contents(connection: "Connection", name: str, most_users: int | None) -> Iterator[Step]:
    topic = USERS
    try:
        connection.allow(settings().ldap_timeout_seconds)
        reader = Reader(connection, service.LINKED)
        people, unreadable = reader.everyone(most=most_users)
        count = f"{len(people):,}{'+' if len(people) == most_users else ''}"
        found = _("Found in %(kind)s: %(count)s", kind=reader.dialect.title, count=count)
        yield Step(USERS, "ok", found)
        if unreadable:
            text = _("The service account may not read this entry's id, name or state.")
            yield Step(USERS, "warning", f"{unreadable[0]}: {text}")
        if all(person.password_set is None for person in people.values()):
            text = _(
                "No user shows %(attribute)s yet. If none does after a change of password, such "
                "a change ends no session here. OpenLDAP keeps it, and locks accounts, only with "
                "the ppolicy overlay.",
                attribute=reader.dialect.password_attribute,
            )
            yield Step(USERS, "warning", text)
        topic = GROUPS
        number = sum(1 for _group in reader.groups(settings().ldap_group_filter))
        count = f"{number:,}"
        found = _("Found in %(kind)s: %(count)s", kind=reader.dialect.title, count=count)
        yield Step(GROUPS, "ok" if number else "warning", found)
        topic = LOCKOUT
        yield _lockout(reader)
        topic = USER
        shown = reader.named(name) if name else [min(people.values(), key=_least_special)]
        yield _user(reader, shown)
    except DirectoryError as error:
        yield Step(topic, "fault", str(error))


def _least_special(person: Person) -> tuple[bool, bool, str]:
    """Return a sort key for picking an example user: enabled, and with an address, if any is."""
    return not person.enabled, not person.emails, person.username


def _lockout(reader: Reader) -> Step:
    lockout = reader.lockout()
    is_known = settings().ldap_lockout_failures is not None or reader.dialect.lockout(None)
    if lockout is None or not is_known:
        if is_known:
            return Step(LOCKOUT, "ok", _("The directory locks no accounts."))
        text = _(
            "None was found. If the directory locks accounts, set LDAP_LOCKOUT_FAILURES and "
            "LDAP_LOCKOUT_MINUTES, or strangers can lock them through this site."
        )
        return Step(LOCKOUT, "warning", text)
    text = _(
        "The directory locks an account at %(count)d wrong passwords. Strangers stop sooner.",
        count=lockout.failures,
    )
    if lockout.seconds:
        window = _("Each counts for %(wait)s.", wait=duration(lockout.seconds))
    else:
        window = _(
            "It never forgets one by itself, so a user can be stopped at a new address until "
            "their password is used elsewhere or reset. Give its policy a time limit."
        )
    fine = lockout.failures > 1 and lockout.seconds
    return Step(LOCKOUT, "ok" if fine else "warning", f"{text} {window}")


def _user(reader: Reader, found: list[Person]) -> Step:
    if not found:
        return Step(USER, "fault", _("The directory has no user of that name."))
    if len(found) > 1:
        entries = tuple(("DN", person.dn) for person in found[:10])
        return Step(USER, "fault", _("That name fits several entries, so none logs in."), entries)
    [person] = found
    record = records.of(person, mirror.held(person.id)[1])
    entries_of = reader.groups_of(person)
    here = dict(db.session.execute(select(Group.directory_id, Group.name)).all())
    names = [here.get(entry.id) or group_names.own_name(entry) for entry in entries_of]
    facts = (
        (_("User name"), record.username or person.username),
        (_("Display name"), record.name),
        (_("E-mail address"), record.email),
        (_("Groups"), ", ".join(map(groups.quoted, sorted(names, key=typed.key)))),
        ("DN", person.dn),
    )
    problem = _why_no_login(record) or _why_stopped(reader, person)
    return Step(USER, "warning" if problem else "ok", problem or _("This user can log in."), facts)


def _why_no_login(record: records.Record) -> str:
    if not record.enabled:
        return _("Disabled or expired in the directory, or gone from it.")
    if not record.username:
        return _("This cannot be a user name here.")
    user = users.find(record.username)
    if user and user.directory_id is None:
        return _("A local user has this name, and stays as they are.")
    if user and user.directory_id == record.directory_id and mirror.account_of(user).deactivated:
        return _("An admin has deactivated this account here.")
    return ""


def _why_stopped(reader: Reader, person: Person) -> str:
    lockout = reader.lockout(person)
    is_at_limit = lockout and reader.failures(person, lockout) >= lockout.safe_tries
    if not is_at_limit and all(stop.excused for stop in stops.of(person.id)):
        return ""
    return _(
        "One more wrong password could lock this account in the directory, so none is tried from a "
        "new address. An admin can allow one try, on the user's page."
    )
