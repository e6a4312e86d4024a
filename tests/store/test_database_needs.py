import sqlite3
from contextlib import closing
from functools import partial

import psycopg
import pytest
from sqlalchemy import text

from app.primitives.refusals import Fault
from app.store.database import db, transaction
from app.upkeep import startup
from tests.support.programs import free_port, in_parallel


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def faults(site):
    result = site.command("doctor")
    return result.stdout.partition("fault   database: ")[2] if result.exit_code else ""


@pytest.fixture
def postgres_url(postgres, postgres_tables):
    url = postgres.new_database(postgres_tables)
    yield url
    postgres.drop(url)


def test_an_old_sqlite_is_refused_by_name_before_anything_is_made(new_site, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    site = new_site()
    with pytest.raises(Fault, match=r"SQLite 3\.34\.1, and Nidan needs 3\.35"):
        site.start()
    assert "3.35" in faults(site)
    assert not site.home.exists()


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_postgres_in_another_encoding_is_refused_by_name(new_site, postgres, encoding):
    name = encoding.lower()
    create = f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0"
    execute(postgres.url_of("postgres"), create)
    site = new_site(postgres.url_of(name))
    with pytest.raises(Fault, match=f"{encoding}, and Nidan needs UTF8"):
        site.start()
    assert "createdb --encoding UTF8" in faults(site)
    postgres.drop(postgres.url_of(name))


def test_the_defaults_of_a_postgres_database_change_nothing(new_site, postgres_url):
    alter = f"ALTER DATABASE {postgres_url.rpartition('/')[2]} SET"
    execute(
        postgres_url,
        f"{alter} default_transaction_isolation = 'repeatable read'",
        f"{alter} client_encoding = 'LATIN1'",
    )
    site = new_site(postgres_url).start()
    person = site.add_user("aoki", name="青木")
    login = {"username": "aoki", "password": person.password}
    calls = [partial(site.visitor().call, "POST", "/tsv/1.0/authenticate", login) for _ in range(4)]
    assert {answer.status for answer in in_parallel(calls)} == {200}
    with site.context(), transaction():
        assert db.session.scalar(text("SHOW transaction_isolation")) == "read committed"


def test_several_servers_and_a_time_out_in_the_url_work(new_site, postgres_url):
    url = postgres_url.replace("@", f"@127.0.0.1:{free_port()},") + "?connect_timeout=9"
    with new_site(url).start().context():
        used = db.session.connection().connection.driver_connection.info.get_parameters()
    assert (used["connect_timeout"], used["target_session_attrs"]) == ("9", "read-write")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("ALTER DATABASE {name} SET default_transaction_read_only = on", "name the primary"),
        ("DROP TABLE outbox", "Restore a backup"),
    ],
)
def test_start_up_and_doctor_find_a_database_that_answers_but_cannot_serve(
    new_site, postgres_url, change, words
):
    site = new_site(postgres_url).start()
    execute(postgres_url, change.format(name=postgres_url.rpartition("/")[2]))
    assert words in faults(site)
    with site.context():
        db.engine.dispose()  # A default applies to new connections.
        assert words in " ".join(startup.warnings())


def overwrite_first_page_of(site, name):
    """Return a function that puts the page back."""
    path = site.home / "nidan.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        [[size]] = connection.execute("PRAGMA page_size")
        [[page]] = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name])
    with site.context():
        db.engine.dispose()  # Connections remember pages.
    sound, start = path.read_bytes(), (page - 1) * size

    def write(content):
        with path.open("r+b") as file:
            file.seek(start)
            file.write(content)

    write(b"\xa5" * size)
    return lambda: write(sound[start : start + size])


@pytest.mark.parametrize("table", ["users", "sessions", "audit_events"])
def test_a_damaged_page_gives_503_until_it_is_mended(site, visitor, user, table):
    visitor.csrf_token()
    mend = overwrite_first_page_of(site, table)
    assert visitor.give_password(user).status == 503
    login = {"username": user.username, "password": user.password}
    assert visitor.call("POST", "/tsv/1.0/authenticate", login).status == 503
    assert (visitor.get("/readyz").status, visitor.get("/healthz").status) == (503, 200)
    assert "damaged" in faults(site)
    site.stop()
    mend()
    assert "damaged" not in faults(site)
    assert visitor.get("/readyz").status == 200


def test_damage_is_found_at_start_up_and_a_restore_clears_it(site, visitor, user, tmp_path, caplog):
    site.command("backup", tmp_path / "backup")
    overwrite_first_page_of(site, "audit_events")
    site.start()
    assert "nidan restore --force" in caplog.text
    assert visitor.get("/readyz").status == 503
    site.stop()
    assert site.command("restore", "--force", tmp_path / "backup").exit_code == 0
    site.start()
    assert visitor.get("/readyz").status == 200
