"""Looks for what would lock people out, or let the wrong ones in.

To add a check, write a function that yields `(level, text)` or raises a `Fault`, and list it at the
end of this file. A check of something that is switched off yields nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import text

from ..accounts import basic_auth
from ..ldap_sync import health as directory_health
from ..notices import delivery, pause, transport
from ..notices.smtp import NeedsTls, Refused
from ..notices.smtp_token import NoToken
from ..primitives import clock
from ..primitives.refusals import Fault
from ..settings import settings, strays
from ..store import bulk, damage, files, home, logo, needs, schema, writability
from ..store.database import db, is_sqlite
from ..store.keyring import Unreadable, current_fingerprint, keyring, needed_fingerprints
from . import clock_jumps, hash_speed, identity_health, startup

# A code is good for 30 seconds either way, and phones need their share of that.
LARGEST_SKEW = 10
LITTLE_ROOM = 256 * 2**20

_DATABASE_TIME = {
    "sqlite": "SELECT (julianday('now') - 2440587.5) * 86400",
    "postgresql": "SELECT extract(epoch FROM clock_timestamp())",
}

Level = Literal["ok", "note", "warning", "fault"]
Notes = Iterator[tuple[Level, str]]
Check = Callable[[], Notes]


@dataclass(frozen=True)
class Finding:
    topic: str
    level: Level
    text: str


def examine() -> Iterator[Finding]:
    database_works = False
    for topic, check in _ALWAYS.items():
        for finding in _run(topic, check):
            database_works |= (topic, finding.level) == ("database", "ok")
            yield finding
    if database_works:
        for topic, check in _WITH_DATABASE.items():
            yield from _run(topic, check)


def _run(topic: str, check: Check) -> Iterator[Finding]:
    try:
        with home.faults_named():
            yield from (Finding(topic, *note) for note in check())
    except Fault as fault:
        yield Finding(topic, "fault", str(fault))
    except ImportError as error:
        yield Finding(topic, "fault", f"A library does not load: {error}")


def _config() -> Notes:
    ignored = strays.find(settings())
    for stray in ignored:
        yield "warning", stray
    if not ignored:
        yield "ok", f"Serving as {settings().base_url}, from {settings().home}."


def _libraries() -> Notes:
    for problem in startup.library_problems():
        yield "fault", problem


def _file_modes() -> Notes:
    site = settings()
    paths = (
        [site.home, site.keys_folder, *site.keys_folder.rglob("*")]
        if site.keys_folder.exists()
        else []
    )
    if is_sqlite():
        paths += home.sqlite_path().parent.glob(f"{home.sqlite_path().name}*")
    exposed = [path for path in paths if path.stat().st_mode & 0o077]
    for path in exposed:
        yield "fault", f"Other users have access to {path}. Run: chmod go= {path}"
    owner = files.owner_of_home().st_uid if paths else 0
    foreign = [path for path in paths if path != site.home and path.stat().st_uid != owner]
    for path in foreign:
        way_out = f"chown {owner} {path}"
        yield "fault", f"{path} belongs to another user than the server's. Run: {way_out}"
    if not exposed and not foreign:
        yield "ok", "Only their owner can read the keys and the data."


def _database() -> Notes:
    home.open_home(with_keys=False, beside_older=False)
    if is_sqlite() and (found := damage.find(home.sqlite_path())):
        raise Fault(found)
    needs.try_every_table()
    yield "ok", f"{'SQLite' if is_sqlite() else 'PostgreSQL'} answers, with schema {schema.HEAD}."


def _disk() -> Notes:
    free = writability.free_bytes()
    room = f"{free // 2**20:,} MiB are free in {writability.folder()}."
    if cause := writability.obstacle(by_trial=True):
        yield "fault", f"No one can log in: {cause.value}. {room}"
    elif free < LITTLE_ROOM:
        yield "warning", f"The database still takes writes. {room}"


def _keys() -> Notes:
    keyring().open()
    readable, unreadable = 0, []
    for column, owner in bulk.every_sealed_column():
        for rows in bulk.batches(db.session.connection, column.table, column.is_not(None)):
            for row in rows:
                try:
                    keyring().unseal(column, row._mapping[owner], row._mapping[column])
                    readable += 1
                except Unreadable as fault:
                    unreadable.append(str(fault))
    if unreadable:
        yield "fault", f"{unreadable[0]} Secrets that do not decrypt: {len(unreadable)}."
    else:
        yield "ok", f"Key {current_fingerprint()} is in place, and all {readable} secrets decrypt."
    if len(needed_fingerprints()) > 1:
        yield "warning", "A rotation is not finished. Run `nidan keys rotate`."


def _mail_server() -> Notes:
    if settings().smtp_url is None:
        yield "warning", "SMTP_URL is not set, so mail is only written to the home's mail folder."
        return
    try:
        transport.check()
    except NeedsTls as error:
        raise Fault(str(error)) from None
    except NoToken as error:
        way_out = "Check the SMTP_OAUTH_ settings, and that the client secret has not expired."
        yield "fault", f"{error}\n{way_out}"
    except OSError as error:
        login = (
            "that the client may use the mailbox in SMTP_URL"
            if settings().smtp_oauth_token_url
            else "the user and the password in SMTP_URL"
        )
        way_out = (
            f"Check {login}, and that they may send as MAIL_FROM."
            if isinstance(error, Refused) and error.permanent
            else "Check its scheme, host and port, and that the server runs."
        )
        yield "fault", f"The server in SMTP_URL cannot be used: {error}\n{way_out}"
    else:
        yield "ok", "The SMTP server accepts a connection, and mail from MAIL_FROM."
    if warning := transport.password_warning():
        yield "warning", warning


def _hash() -> Notes:
    yield "note", hash_speed.describe()


def _outbox() -> Notes:
    backlog, paused = delivery.backlog(), pause.current()
    # Report a refusal that the check of mail cannot see: one at a later step, or from a server
    # whose SMTP_URL came from a -D flag.
    lasting = paused and (paused.refused_at or paused.needs_tls)
    if paused and lasting and (paused.needs_a_mail_to_show or not settings().smtp_url):
        way_out = "Mend SMTP_URL and restart, or mend the mail server and send a test mail."
        yield "fault", f"All mail is paused ({backlog.waiting}). {paused.reason}\n{way_out}"
    elif backlog.last_error:
        yield "warning", f"Mail waiting: {backlog.waiting}. The last error: {backlog.last_error}"


def _clock() -> Notes:
    skew = abs(float(db.session.scalar(text(_DATABASE_TIME[db.engine.dialect.name]))) - clock.now())
    if skew > LARGEST_SKEW:
        yield "fault", f"This machine's clock is {skew:.0f} s off the database's. Codes may fail."
    else:
        yield "ok", f"It is {clock.as_iso(clock.now())}, within {LARGEST_SKEW} s of the database."
    if (seen := clock_jumps.current(clock.now(), clock.now())).hold:
        yield "note", str(seen)


def _logo() -> Notes:
    for path in logo.unusable():
        yield "warning", f"{path} is empty or cannot be read, so it is not shown."


def _modes() -> Notes:
    site, warnings = settings(), startup.risky_modes()
    if not basic_auth.policy().blocked:
        warnings.append("Basic auth is open to all users, and skips the second step.")
    if not site.https and site.host not in ("localhost", "127.0.0.1", "::1"):
        warnings.append("BASE_URL is plain HTTP, so passwords and cookies travel unprotected.")
    if site.https and not site.trusted_proxies:
        warnings.append(
            "TRUSTED_PROXIES is empty, so all users behind the proxy share one address."
        )
    for warning in warnings:
        yield "warning", warning
    if not warnings:
        yield "ok", "No risky mode is on."


_ALWAYS: dict[str, Check] = {
    "config": _config,
    "libraries": _libraries,
    "file modes": _file_modes,  # Before the database: opening the home corrects its folder's.
    "database": _database,
    "mail": _mail_server,
    "hash": _hash,
    "logo": _logo,
}
_WITH_DATABASE: dict[str, Check] = {
    "disk": _disk,
    "outbox": _outbox,
    "keys": _keys,
    "clock": _clock,
    "directory": directory_health.notes,
    "addresses": identity_health.notes,
    "modes": _modes,
}
