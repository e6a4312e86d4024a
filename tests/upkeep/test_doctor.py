import pytest
from sqlalchemy import update

from app.store.database import db, transaction
from app.store.models import Enrollment
from tests.support.programs import free_port


def findings(result, level):
    return [line[8:] for line in result.stdout.splitlines() if line.startswith(level)]


@pytest.mark.both_databases
def test_a_sound_installation_passes_until_its_clock_drifts(site, smtp, clock):
    mail = {"SMTP_URL": smtp.start().url, "MAIL_FROM": "login@example.org"}
    clock.file.touch()  # The database's clock is the real one, as is that of a file.
    clock.move_to(clock.file.stat().st_mtime)
    result = site.command("doctor", **mail)
    topics = [line.partition(":")[0] for line in findings(result, "ok")]
    assert topics == ["config", "file modes", "database", "mail", "keys", "clock", "modes"]
    assert result.exit_code == 0

    clock.advance(100)
    result = site.command("doctor", **mail)
    assert (result.exit_code, [line[:5] for line in findings(result, "fault")]) == (1, ["clock"])


def test_each_fault_is_named(site, smtp, enrolled_user):
    [key] = (site.home / "keys").iterdir()
    key.chmod(0o644)
    with site.context(), transaction():
        db.session.execute(update(Enrollment).values(secret="altered"))
    faults = "\n".join(
        findings(site.command("doctor", SMTP_URL=smtp.url, MAIL_FROM="a@example.org"), "fault")
    )
    for words in (
        f"chmod go= {key}",
        "SMTP_URL cannot be used",
        "enrollments.secret:1 does not decrypt",
    ):
        assert words in faults

    down = site.command(
        "doctor", DATABASE_URL=f"postgresql://me:hunter2@127.0.0.1:{free_port()}/nidan"
    )
    assert (down.exit_code, "cannot be used" in down.stdout, "hunter2" in down.output) == (
        1,
        True,
        False,
    )
    assert "UNLOCK_MINUTES" in site.command("doctor", UNLOCK_MINUTES="soon").stderr


def test_risky_modes_are_warnings_even_if_only_a_flag_set_them(site, admin_browser):
    admin_browser.call("PUT", "/basicauth/1.0/config", {"block-requests": False})
    site.start(LEGACY_LOGIN=True, RECOVERY_PASSWORD="a way back in 42")
    warnings = "\n".join(
        findings(site.command("doctor", BASE_URL="http://192.0.2.1", ENFORCMENT="on"), "warning")
    )
    for words in (
        "LEGACY_LOGIN",
        "RECOVERY_PASSWORD",
        "Basic auth",
        "plain HTTP",
        "NIDAN_ENFORCMENT",
    ):
        assert words in warnings


def test_a_lost_database_is_a_fault_and_is_not_made_anew(site):
    site.stop()
    (site.home / "nidan.db").unlink()
    assert "nidan.db is missing" in findings(site.command("doctor"), "fault")[0]
    assert not (site.home / "nidan.db").exists()
