import hashlib
import resource
import sqlite3
import stat
import subprocess
import threading
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import update

from app.admin.authority import Operator
from app.backup import create
from app.notices.audit import SERVER, record
from app.notices.events import Event
from app.store.database import db, transaction
from app.store.models import ClientSession, EmailChange, Enrollment, PasskeyDemand, User
from app.store.models.ldap import LdapAccount
from tests.support.authenticator import Authenticator
from tests.support.programs import ROOT
from tests.support.server import NIDAN, process_environment

NOT_RESTORED = [
    "sessions",
    "pending_logins",
    "sent_forms",
    "passes",
    "device_requests",
    "spent_challenges",
    "trusted_browsers",
    "throttles",
    "uploads",
    "grants",
    "grant_tokens",
    "bulk_actions",
    "bulk_targets",
    "reset_requests",
    "ldap_tries",
    "ldap_stops",
    "links",
    "email_changes",
]


@pytest.fixture
def archive(site, enrolled_user, tmp_path):
    assert site.command("backup", tmp_path / "backup").exit_code == 0
    return tmp_path / "backup"


def files_in(home):
    ignored = (".in-use", "nidan.db")
    return {
        path: path.read_bytes()
        for path in home.rglob("*")
        if path.is_file() and not path.name.startswith(ignored)
    }


def test_every_table_goes_round_sqlite_and_postgresql_whole(
    site, new_site, postgres, admin_browser, sysadmin, tmp_path
):
    person = site.add_user("青木 'x'", name='a\\b "c"', groups=["Ops"], enrolled=True)
    token, device = site.token_for(person), Authenticator(site)
    device.add(site.visitor().log_in(person).unlock(person))
    site.command("app", "add", "wiki.example.org", "--group", "Ops")
    admin_browser.post(f"/admin/users/{person.id}/invite")
    site.command("user", "delete", site.add_user("deleted", enrolled=True).username, "--yes")
    site.command(
        "client", "add", "git", "--redirect-uri", "https://git.example.org/", "--group=Ops"
    )
    site.command(
        "client", "add", "api", "--checks-tokens-of=git", "--claim=a=b:Ops", "--send-group=Ops"
    )
    site.command("app", "edit", "wiki.example.org", "--send-group=Ops")
    site.command("keys", "rotate-signing")
    with site.context(), transaction():
        db.session.add_all(
            [
                EmailChange(user_id=person.id, email="a@example.org", token_hash="1", expires_at=1),
                PasskeyDemand(group_key="ops", starts="2999-01-01", starts_at=4e10),
                ClientSession(client_id=1, sid="1", subject=person.username),
                LdapAccount(user_id=person.id, enabled=True, deactivated=False, revision=1),
            ]
        )
    (site.home / "config.py").write_text('SITE_NAME = "Kept"\n')
    assert [name for name, rows in site.contents(without=NOT_RESTORED).items() if not rows] == []

    source = site
    for number, url in enumerate([None, postgres.new_database(), None]):
        expected, archive = source.contents(without=NOT_RESTORED), tmp_path / f"backup{number}"
        assert source.command("backup", archive).exit_code == 0
        assert stat.S_IMODE(archive.stat().st_mode) == 0o600
        target = new_site(url)
        assert "every secret decrypts" in target.command("restore", "--check", archive).stdout
        assert not target.home.exists()
        assert target.command("restore", archive).exit_code == 0

        restored = target.start().contents()
        assert restored["audit_events"].pop().event == "backup_restored"
        for rows in (restored, expected):
            rows["site_values"] = [row for row in rows["site_values"] if "mail_due" not in row.name]
        assert restored == expected | {name: [] for name in NOT_RESTORED}
        assert target.settings.site_name == "Kept"

        assert not admin_browser.twin().turn_to(target).logged_in
        assert (
            target.visitor(headers={"Authorization": f"Bearer {token}"})
            .call("GET", "/api/2/myself")
            .status
            == 200
        )
        target.token_for(person)
        assert device.log_in(target.visitor()).path == "/profile"
        assert target.add_user(f"new{number}", enrolled=True).id == 4 + number
        assert target.command("app", "add", f"new{number}.example.org").exit_code == 0
        source = target
    visitor = source.visitor()
    visitor.give_password(person)
    assert visitor.post("/login/recovery", recovery_key=person.key).path == "/recovery-key"


@pytest.mark.both_databases
def test_a_backup_is_of_one_moment_and_holds_up_no_login(site, new_site, enrolled_user, tmp_path):
    before, latecomers = site.contents(), []

    def meanwhile(_done, _total):
        thread = threading.Thread(
            target=lambda: latecomers.append(site.add_user(f"late{len(latecomers)}", enrolled=True))
        )
        thread.start()
        thread.join()

    with site.context():
        create.create(Operator(), tmp_path / "backup", meanwhile)
    target = new_site()
    target.command("restore", tmp_path / "backup")
    assert len(latecomers) > 3
    for table in ("users", "enrollments", "known_addresses", "outbox"):
        assert target.start().contents()[table] == before[table]


@pytest.mark.both_databases
def test_a_bad_archive_is_named_and_changes_nothing(site, archive):
    good = archive.read_bytes()

    def flipped(at):
        return good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]

    def signed(body):
        return body + hashlib.sha256(body).hexdigest().encode() + b"\n"

    spoilt = [
        *((good[:length], "cut short") for length in (20, len(good) // 2, len(good) - 1)),
        *((flipped(at), "altered") for at in (19, len(good) // 2, len(good) - 2)),
        (good + b"\n", "altered"),
        (signed(good[:-200]), "damaged"),
        (b"", "not a Nidan backup"),
        (good.replace(b"backup 1", b"backup 2", 1), "newer Nidan"),
    ]
    site.add_user("later")
    before = site.contents(), files_in(site.home)
    site.stop()
    for content, reason in spoilt:
        archive.write_bytes(content)
        for option in ("--check", "--force"):
            result = site.command("restore", option, archive)
            assert (result.exit_code, reason in result.stderr) == (1, True), result.stderr
    assert (site.contents(), files_in(site.home)) == before


def test_a_secret_that_does_not_decrypt_fails_the_check_but_not_the_restore(
    site, new_site, archive, enrolled_user
):
    with site.context(), transaction():
        db.session.execute(update(Enrollment).values(secret=Enrollment.secret + "AAAA"))
    site.command("backup", archive)
    assert (
        "enrollments.secret:1 does not decrypt"
        in site.command("restore", "--check", archive).stderr
    )
    target = new_site()
    assert "does not decrypt" in target.command("restore", archive).stdout
    visitor = target.start().visitor()
    assert visitor.give_password(enrolled_user).path == "/login/code"
    assert visitor.post("/login/recovery", recovery_key=enrolled_user.key).path == "/recovery-key"


def test_another_programs_tables_need_force(new_site, postgres, archive):
    with psycopg.connect(url := postgres.new_database()) as connection:
        connection.execute("CREATE TABLE groups (name text)")
    assert "--force" in new_site(url).command("restore", archive).stderr


@pytest.mark.both_databases
def test_a_restore_needs_a_stopped_server_and_force(
    site, new_site, serve, archive, enrolled_user, database_url
):
    site.add_user("later")
    site.stop()
    server = serve(site)
    for home in (site, new_site(database_url))[: 2 if database_url else 1]:
        assert "Stop the server" in home.command("restore", "--force", archive).stderr
    server.visitor().log_in(enrolled_user)
    server.kill()

    assert "--force" in site.command("restore", archive).stderr
    assert len(site.rows(User)) == 2
    site.stop()
    assert site.command("restore", "--force", archive).exit_code == 0
    assert len(site.start().rows(User)) == 1
    site.visitor().log_in(enrolled_user)


def test_a_damaged_database_can_be_restored_over(site, archive, enrolled_user):
    site.stop()
    (site.home / "nidan.db").write_bytes(b"not a database" * 1000)
    assert "--force" in site.command("restore", archive).stderr
    assert site.command("restore", "--force", archive).exit_code == 0
    site.start().visitor().log_in(enrolled_user)


def test_a_backup_has_the_schemas_tables_whatever_the_database_has(site, user, new_site, tmp_path):
    def alter(statement):
        with closing(sqlite3.connect(site.home / "nidan.db")) as database:
            database.execute(statement)

    alter("ALTER TABLE users ADD COLUMN note")
    assert site.command("backup", tmp_path / "backup").exit_code == 0
    alter("DROP TABLE access_tokens")
    assert site.command("backup", tmp_path / "backup").exit_code == 1
    assert new_site().command("restore", tmp_path / "backup").exit_code == 0


def test_a_full_disk_leaves_the_old_backup_and_the_old_home(site, new_site, archive):
    def run_with_room(room, home, *arguments):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

        options = {"env": process_environment(home), "cwd": ROOT, "preexec_fn": limit}
        result = subprocess.run([*NIDAN, *arguments], capture_output=True, text=True, **options)
        assert (result.returncode, "Traceback" in result.stderr) == (1, False), result.stderr
        return result.stderr

    with site.context(), transaction():
        for n in range(3000):
            record(Event.LOGIN, SERVER, detail=hashlib.sha512(bytes(n)).hexdigest())
    old = archive.read_bytes()
    assert "File too large" in run_with_room(100_000, site, "backup", archive)
    assert (archive.read_bytes(), list(archive.parent.glob(".draft*"))) == (old, [])

    site.command("backup", archive)
    target = new_site().start()
    target.add_user("resident")
    before = target.contents(), files_in(target.home)
    target.stop()
    assert "disk" in run_with_room(400_000, target, "restore", "--force", archive)
    assert (target.contents(), files_in(target.home)) == before


def test_a_backup_overwrites_nothing_but_a_backup_and_never_with_an_empty_one(
    site, new_site, archive
):
    good = archive.read_bytes()
    assert "Is NIDAN_HOME right?" in new_site().command("backup", archive).stderr
    assert archive.read_bytes() == good
    assert "not a Nidan backup" in site.command("backup", site.home / "nidan.db").stderr


def test_a_restored_config_does_not_lead_back_to_the_old_database(
    site, new_site, archive, enrolled_user
):
    (site.home / "config.py").write_text(f'DATABASE_URL = "sqlite:///{site.home}/nidan.db"')
    site.command("backup", archive)
    target, configured = new_site(), new_site()
    assert "DATABASE_URL" in target.command("restore", archive).stdout
    assert str(target.home) in target.start().settings.database_url

    configured.home.mkdir()
    (configured.home / "config.py").write_text('SITE_NAME = "Mine"')
    assert "config.py is kept" in configured.command("restore", archive).stdout
    assert configured.start().settings.site_name == "Mine"


@pytest.mark.both_databases
def test_a_restore_brings_back_no_link_and_tokens_only_if_wanted(
    site, admin_browser, user, tmp_path
):
    as_alice = {"headers": {"Authorization": f"Bearer {site.token_for(user)}"}}
    link = admin_browser.post(f"/admin/users/{user.id}/invite").value_of("#invitation-link")
    site.command("backup", archive := tmp_path / "backup")
    for flags, said, status in [
        ([], "Access tokens that came back: 1.", 200),
        (["--revoke-tokens"], "Access tokens revoked: 1.", 401),
    ]:
        site.stop()
        printed = site.command("restore", "--force", *flags, archive).stdout
        assert said in printed
        assert "which no longer work: 1." in printed
        assert site.start().visitor().call("GET", "/api/2/myself", **as_alice).status == status
        assert site.visitor().get(link).status == 404


def test_an_archive_goes_through_a_pipe(site, new_site, enrolled_user):
    written = site.command("backup", "-")
    assert "Wrote the archive" in written.stderr
    target, piped = new_site(), written.stdout_bytes
    assert (
        "Standard input is whole" in target.command("restore", "--check", "-", stdin=piped).stdout
    )
    assert "Standard input is damaged" in target.command("restore", "-", stdin=piped[:-9]).stderr
    assert target.command("restore", "-", stdin=piped).exit_code == 0
    assert target.start().visitor().log_in(enrolled_user).logged_in
