import shutil
import stat
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text, update

from app.primitives.refusals import Fault
from app.store.database import db, transaction
from app.store.models import Base, Enrollment, Key, User


@pytest.mark.both_databases
def test_the_migrations_make_the_tables_of_the_models(site):
    with site.context():
        context = MigrationContext.configure(db.session.connection())
        assert compare_metadata(context, Base.metadata) == []


def test_a_newer_schema_is_refused(site):
    with site.context(), transaction():
        db.session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Fault, match="newer Nidan"):
        site.start()


def test_only_the_owner_can_read_the_home(new_site):
    site = new_site()
    site.home.mkdir(mode=0o755)
    site.start().add_user("alice")
    paths = [site.home, *site.home.rglob("*")]
    assert {"nidan.db", "nidan.db-wal", "keys"} <= {path.name for path in paths}
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


def test_the_database_alone_holds_no_secret(site, visitor, user):
    visitor.log_in(user).unlock(user).get("/profile/two-step/enroll")
    key = visitor.confirm_setup(user).value_of("#recovery-key")
    next_secret = visitor.get("/profile/two-step/change-app").value_of("#totp-secret")
    site.visitor().post("/login", username="my secret typed as a name", password="x")
    cookie = site.app.session_interface.get_signing_serializer(site.app).loads(
        next(c.value for c in visitor.cookies if "gate" not in c.key)
    )

    stored = b"".join(path.read_bytes() for path in site.home.glob("nidan.db*"))
    secrets = [user.password, user.secret, next_secret, key, key.replace("-", "")]
    for secret in [*secrets, cookie["_user_id"], "my secret typed"]:
        assert secret.encode() not in stored


def test_a_secret_moved_to_another_user_does_not_decrypt(site, visitor, enrolled_user):
    thief = site.add_user("thief", enrolled=True)
    [stolen] = [row.secret for row in site.rows(Enrollment) if row.user_id == thief.id]
    with site.context(), transaction():
        db.session.execute(update(Enrollment).values(secret=stolen))

    visitor.give_password(enrolled_user)
    assert "Use your recovery key" in visitor.submit(code=thief.next_code()).text
    assert not visitor.logged_in
    visitor.post("/login/recovery", recovery_key=enrolled_user.key)
    assert visitor.logged_in


def test_no_new_key_is_made_for_a_database_that_had_one(site):
    [key] = site.rows(Key)
    shutil.rmtree(site.home / "keys")
    with pytest.raises(Fault, match=f"{key.fingerprint}.key is missing"):
        site.start()
    assert not (site.home / "keys").exists()


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_a_home_that_has_lost_its_database_is_no_new_site_but_can_be_restored(
    site, visitor, user, tmp_path, lose
):
    assert site.command("backup", tmp_path / "backup").exit_code == 0
    site.stop()
    lose(site.home / "nidan.db")
    refused = site.command("user", "list")
    assert refused.exit_code
    assert "Set DATABASE_URL" in refused.output
    with pytest.raises(Fault, match="missing or empty"):
        site.start()
    site.stop()
    assert site.command("restore", tmp_path / "backup").exit_code == 0
    assert user.username in site.command("user", "list").output


def test_a_commit_waits_for_the_disk(site):
    with site.context():
        assert db.session.scalar(text("PRAGMA synchronous")) == 2  # FULL


def test_a_write_outside_a_transaction_is_a_bug(site):
    with site.context(), pytest.raises(RuntimeError, match="outside transaction"):
        db.session.execute(update(User).values(failures=0))
