import shutil
import subprocess
import sys

import pytest

from app.primitives.refusals import Fault
from app.store.models import Enrollment, Key
from tests.support.programs import ROOT
from tests.support.server import process_environment

pytestmark = pytest.mark.both_databases

# Moves one secret at a time, and dies after the second.
KILLED_HALF_WAY = """
import os
from app.cli.context import OPERATOR, open_home
from app.operations import keys
from app.store import bulk

bulk.BATCH = 1
with open_home():
    keys.rotate(OPERATOR, lambda done, total: done == 2 and os.kill(os.getpid(), 9))
"""


def key_files(site):
    return sorted((site.home / "keys").glob("*.key"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "is missing"),
        ("ab" * 32, "holds the wrong key"),
        ("ab" * 31, "is damaged"),
        ("", "is damaged"),
    ],
    ids=["missing", "wrong", "cut", "empty"],
)
def test_without_its_key_nothing_starts_and_with_it_back_all_works(
    site, enrolled_user, content, cause
):
    [path] = key_files(site)
    good = path.read_bytes()
    path.unlink() if content is None else path.write_text(content)
    assert site.visitor().get("/readyz").status == 503

    with site.unchanged():
        with pytest.raises(Fault, match=f"{path.name} {cause}"):
            site.start(LEGACY_LOGIN=True)
        for command in (
            ["user", "list"],
            ["keys", "rotate"],
            ["backup", site.home / "backup"],
            ["doctor"],
        ):
            result = site.command(*command)
            assert (result.exit_code, f"{path.name} {cause}" in result.output) == (1, True)
    assert key_files(site) == ([] if content is None else [path])

    path.write_bytes(good)
    site.start().visitor().log_in(enrolled_user)


def test_a_reset_leads_through_the_recovery_key_to_a_new_set_up(site, visitor, enrolled_user, user):
    old_session, token = site.visitor().log_in(enrolled_user), site.token_for(enrolled_user)
    assert "Stop the server" in site.command("keys", "reset", "--yes").stderr
    site.stop()
    assert "No key is lost" in site.command("keys", "reset", "--yes").stderr
    shutil.rmtree(site.home / "keys")
    assert "--yes" in site.command("keys", "reset").stderr
    assert "recovery key: 1." in site.command("keys", "reset", "--yes").stdout

    [letter] = site.start().mail()
    assert "your recovery key" in letter.get_content()
    assert not old_session.logged_in
    assert site.visitor().give_password(user).path == "/profile"
    assert (
        visitor.call("GET", "/api/2/myself", headers={"Authorization": f"Bearer {token}"}).status
        == 200
    )
    begun = visitor.call(
        "POST", "/tsv/1.0/authenticate", {"username": "erin", "password": enrolled_user.password}
    )
    assert (
        visitor.call(
            "POST",
            "/tsv/1.0/authenticate/totp-code",
            begun.json | {"totpCode": enrolled_user.next_code()},
        ).status
        == 401
    )

    assert visitor.give_password(enrolled_user, next="/profile/sessions").path == "/login/recovery"
    visitor.submit(recovery_key=enrolled_user.key)
    assert visitor.save_key(enrolled_user).path == "/profile/two-step/change-app"
    assert visitor.confirm_setup(enrolled_user).path == "/profile/sessions"
    site.visitor().log_in(enrolled_user)


def test_a_rotation_disturbs_no_one_and_frees_the_old_key(site, visitor, enrolled_user, user):
    visitor.log_in(user).unlock(user).get("/profile/two-step/enroll")
    [old] = key_files(site)
    assert site.command("keys", "rotate").exit_code == 0
    assert visitor.confirm_setup(user).path == "/recovery-key"
    assert old.stem + ":" not in str(site.contents())

    shutil.rmtree(site.home / "keys/retired")
    assert len(site.start().mail()) == 2
    assert visitor.logged_in
    site.visitor().log_in(enrolled_user)


def test_a_rotation_that_is_killed_half_way_loses_nothing_and_can_be_run_again(site):
    people = [site.add_user(name, email="", enrolled=True) for name in "abcd"]
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_HALF_WAY], env=process_environment(site), cwd=ROOT
    )
    assert killed.returncode == -9
    assert len({row.secret[:12] for row in site.rows(Enrollment)}) == 2
    assert "rotation is not finished" in site.command("doctor").stdout

    [new] = [key.fingerprint for key in site.rows(Key) if key.current]
    for _ in range(2):
        for person in people:
            site.visitor().log_in(person)
        if len(site.rows(Key)) > 1:
            site.command("keys", "rotate")
            site.start()
    assert [path.stem for path in key_files(site)] == [new]


def test_several_nodes_rotate_without_a_pause(site, new_site, enrolled_user):
    other = new_site(site.settings.database_url)
    shutil.copytree(site.home / "keys", other.home / "keys")
    other.start()
    next_command = site.command("keys", "add").stdout.splitlines()[1].split()[1:]
    shutil.copytree(site.home / "keys", other.home / "keys", dirs_exist_ok=True)
    assert site.command(*next_command).exit_code == 0
    other.visitor().log_in(enrolled_user)

    site.command("keys", "rotate")
    visitor = other.visitor()
    visitor.give_password(enrolled_user)
    with site.unchanged():
        assert (
            visitor.submit(code=enrolled_user.next_code()).status
            == visitor.get("/readyz").status
            == 503
        )


def test_a_key_that_is_only_retired_is_not_given_up(site):
    site.stop()
    [path] = key_files(site)
    (path.parent / "retired").mkdir()
    retired = path.rename(path.parent / "retired" / path.name)
    result = site.command("keys", "reset", "--yes")
    assert (result.exit_code, str(retired) in result.stderr) == (1, True)


def test_a_reset_leaves_nothing_under_the_lost_key(site, visitor, user):
    visitor.get("/forgot-password")
    visitor.submit(username="alice")
    site.stop()
    [lost] = (site.home / "keys").iterdir()
    lost.unlink()
    site.command("keys", "reset", "--yes")
    assert f"{lost.stem}:" not in str(site.start().contents())


def test_a_reset_names_those_without_a_recovery_key(site, enrolled_user):
    site.command("user", "import", "-", stdin="username,totp_secret\nkim,JBSWY3DPEHPK3PXP")
    site.stop()
    shutil.rmtree(site.home / "keys")
    assert site.command("keys", "reset", "--yes").stdout.endswith("unenroll`:\nkim\n")
