"""A small disk, a read-only mount, and a command that root runs on the service user's home."""

import os
import resource
import subprocess
from pathlib import Path
from unittest import mock

import pytest

from tests.support.programs import require

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0, reason="only root can mount, and give files away"
)

TOKEN = "a-token-for-metrics"
SERVICE_USER = 65534


@pytest.fixture
def mount():
    """Mounts something on a new folder, until the test ends."""
    mounted = []

    def mount(folder, *how):
        folder.mkdir()
        subprocess.run([require("mount"), *how, folder], check=True)
        mounted.append(folder)
        return folder

    yield mount
    for folder in reversed(mounted):
        subprocess.run([require("umount"), "--lazy", folder], check=True)


@pytest.fixture
def small_site(new_site, mount):
    site = new_site()
    mount(site.home, "-t", "tmpfs", "-o", "size=8m,mode=700", "tmpfs")
    return site.start(METRICS_TOKEN=TOKEN)


def checks(site):
    metrics = site.visitor().get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).html
    lines = [line.removeprefix("nidan_").split() for line in metrics.splitlines()]
    shown = {name: float(value) for name, value, *rest in lines if name != "#"}
    causes = [name for name in shown if name.startswith("cannot_write") and shown[name]]
    return site.visitor().get("/readyz").text, causes, shown["disk_free_bytes"]


def test_a_full_disk_shows_in_every_check_and_heals(small_site):
    site, user = small_site, small_site.add_user("alice")
    assert checks(site)[:2] == ("ready", [])
    with (site.home / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, int(checks(site)[2]))

    full = "the database's disk is full"
    assert checks(site) == (f"not ready: {full}", ['cannot_write{cause="disk_full"}'], 0)
    doctor = site.command("doctor")
    assert (doctor.exit_code, f"fault   disk: No one can log in: {full}." in doctor.stdout) == (
        1,
        True,
    )
    assert site.visitor().give_password(user).status == 503

    (site.home / "filler").unlink()
    assert checks(site)[:2] == ("ready", [])
    assert site.visitor().log_in(user).logged_in


def test_a_write_that_fails_for_another_reason_shows_too(site, user):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    visitor = site.visitor()
    visitor.csrf_token()
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, before[1]))
    try:
        with mock.patch("logging.Logger.handle"):  # The log is a file too.
            seen = visitor.give_password(user).status, visitor.get("/readyz").text
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert seen == (503, "not ready: writes to the database fail")
    assert visitor.get("/readyz").status == 200


def test_a_backup_from_a_read_only_mount_succeeds(small_site, new_site, mount, tmp_path, caplog):
    small_site.add_user("alice", enrolled=True)
    view = new_site()
    mount(view.home, "--bind", "-o", "ro", small_site.home)
    assert view.command("backup", tmp_path / "backup").exit_code == 0
    assert "will not know of this backup" in caplog.text
    assert "users 1" in view.command("restore", "--check", tmp_path / "backup").stdout


def test_what_root_makes_in_the_home_belongs_to_its_owner(site, enrolled_user, tmp_path):
    def owners():
        return {path.stat().st_uid for path in (site.home, *site.home.rglob("*"))}

    (site.home / "config.py").write_text("SITE_NAME = 'Kept'\n")
    site.stop()
    for path in (site.home, *site.home.rglob("*")):
        os.chown(path, SERVICE_USER, SERVICE_USER)
    (site.home / ".in-use").unlink()
    for command in (
        "keys rotate",
        "keys add",
        f"backup {tmp_path / 'backup'}",
        f"restore --force {tmp_path / 'backup'}",
    ):
        assert site.command(*command.split()).exit_code == 0
        assert owners() == {SERVICE_USER}, command
    assert (tmp_path / "backup").stat().st_uid == 0

    os.chown(key := next(site.home.glob("keys/*.key")), 0, 0)
    os.chown(key.parent, 0, 0)  # As when root copies the keys from another node.
    report = site.command("doctor").stdout
    assert f"chown {SERVICE_USER} {key}" in report
    assert "nidan.db belongs" not in report


def test_so_do_keys_and_a_database_that_lie_elsewhere(site, user, new_site, tmp_path):
    site.command("backup", tmp_path / "backup")
    volume = tmp_path / "volume"
    other = new_site(f"sqlite:///{volume}/nidan.db")
    for folder in (other.home, volume, volume / "keys"):
        folder.mkdir()
        os.chown(folder, SERVICE_USER, SERVICE_USER)
    (other.home / "keys").symlink_to(volume / "keys")
    for command in (f"restore {tmp_path / 'backup'}", "keys rotate"):
        assert other.command(*command.split()).exit_code == 0
    assert {path.stat().st_uid for path in volume.rglob("*")} == {SERVICE_USER}


def test_a_key_that_may_not_be_read_is_not_called_lost(site, user):
    site.stop()
    with mock.patch.object(Path, "read_bytes", _refuse_keys):
        for command in ("user list", "doctor", "keys reset --yes"):
            result = site.command(*command.split())
            assert (result.exit_code, "chown -R" in result.output) == (1, True)
            assert "keys reset" not in result.output


def _refuse_keys(path):
    if path.suffix == ".key":
        raise PermissionError(13, "Permission denied")
    with path.open("rb") as file:
        return file.read()
