"""Encrypted backups, against the standard `age` program."""

import errno
import hashlib
import stat
import subprocess
from contextlib import contextmanager
from unittest import mock

import pytest

from app.notices.audit import SERVER, record
from app.notices.events import Event
from app.store import files
from app.store.database import transaction
from tests.support.programs import require

# Of the right shape only. Nidan looks no further than the prefix.
POST_QUANTUM = "AGE-SECRET-KEY-PQ-1" + "Q" * 58


def run(program, *arguments):
    command = [require(program), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def new_key(path):
    run("age-keygen", "-o", path)
    return run("age-keygen", "-y", path).decode()


def new_ssh_key(path):
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path)
    return path.with_suffix(".pub").read_text()


@pytest.fixture
def key_file(tmp_path):
    return tmp_path / "key.txt"


@pytest.fixture
def recipient(key_file):
    return new_key(key_file)


@pytest.fixture
def archive(site, enrolled_user, recipient, tmp_path):
    """Larger than a pipe's buffer, and than one of age's chunks."""
    with site.context(), transaction():
        for n in range(2500):
            record(Event.LOGIN, SERVER, detail=hashlib.sha512(bytes(n)).hexdigest())
    assert "It is encrypted" in site.command("backup", tmp_path / "b.age", "-r", recipient).stdout
    assert (tmp_path / "b.age").stat().st_size > 150_000
    return tmp_path / "b.age"


def test_age_opens_the_archive_and_nidan_opens_what_age_encrypted(
    new_site, archive, key_file, recipient, enrolled_user, tmp_path
):
    assert stat.S_IMODE(archive.stat().st_mode) == 0o600
    plain, armoured = tmp_path / "plain", tmp_path / "armoured"
    run("age", "-d", "-i", key_file, "-o", plain, archive)
    run("age", "--armor", "-r", recipient.strip(), "-o", armoured, plain)
    target = new_site()
    for arguments in ([plain], [archive, "--identity", key_file], [armoured, "-i", key_file]):
        assert "every secret decrypts" in target.command("restore", "--check", *arguments).stdout
    assert not target.home.exists()
    for file in (plain, archive):
        warning = target.command("restore", "--check", file, "-i", key_file).stderr
        assert ("is not encrypted" in warning) == (file == plain)

    assert target.command("restore", archive, "--identity", key_file).exit_code == 0
    assert target.start().visitor().log_in(enrolled_user).logged_in


def test_the_logo_comes_back_unless_the_home_has_one(site, new_site, user, recipient, key_file):
    (site.home / "logo.svg").write_text("<svg/>")
    site.command("backup", archive := site.home / "b.age", "-r", recipient)
    empty, branded = new_site(), new_site()
    branded.home.mkdir()
    (branded.home / "logo.png").write_text("mine")
    for target in (empty, branded):
        assert target.command("restore", archive, "-i", key_file).exit_code == 0
    assert (empty.home / "logo.svg").read_text() == "<svg/>"
    assert [path.name for path in branded.home.glob("logo*")] == ["logo.png"]


def test_each_recipient_opens_it_however_their_key_file_was_saved(
    site, user, recipient, key_file, tmp_path
):
    archive, ssh, saved = tmp_path / "b.age", tmp_path / "ssh", tmp_path / "saved"
    public = new_ssh_key(ssh)
    new_ssh_key(tmp_path / "other-ssh")
    site.command("backup", archive, "--recipient", public, "--recipient", recipient)
    new_key(tmp_path / "other")
    windows = key_file.read_text().replace("\n", " \r\n")
    for content in (
        ssh.read_bytes(),
        (tmp_path / "other-ssh").read_bytes() + ssh.read_bytes(),
        f"{POST_QUANTUM}\n".encode() + key_file.read_bytes(),
        windows.encode("utf-8-sig"),
        windows.encode("utf-16"),
        (tmp_path / "other").read_bytes() + b"\n" + key_file.read_bytes(),
    ):
        saved.write_bytes(content)
        assert site.command("restore", "--check", archive, "-i", saved).exit_code == 0
    assert site.command("backup", archive, "--recipient", public).exit_code == 0


def test_a_wrong_key_or_a_damaged_file_is_named_and_changes_nothing(
    site, archive, key_file, recipient, tmp_path
):
    good, secret = archive.read_bytes(), key_file.read_text().split()[-1]
    new_key(other := tmp_path / "other")
    (public := tmp_path / "public").write_text(recipient)
    (noise := tmp_path / "noise").write_bytes(good)
    (newer := tmp_path / "newer").write_text(POST_QUANTUM)
    new_ssh_key(ssh := tmp_path / "ssh")
    cases = [
        (good, ["-i", newer], "age -d"),
        *(
            (good, ["-i", text], "not the key itself")
            for text in (key_file.read_text(), f" {secret}", " ".join(ssh.read_text().split()))
        ),
        (good, [], "--identity"),
        (good, ["-i", other], "not encrypted for any key"),
        (good, ["-i", public], "no identity file"),
        (good, ["-i", archive], "itself encrypted"),
        (good, ["-i", tmp_path / "missing"], "No such file"),
        (good, ["-i", secret], "not the key itself"),
        (run("age", "-r", recipient.strip(), noise), ["-i", key_file], "not a Nidan backup"),
        *(
            (content, ["-i", key_file], "damaged")
            for content in (good[:60], good[:100_000], good[:-1], good + b"\n")
        ),
        (good[:90_000] + bytes([good[90_000] ^ 1]) + good[90_001:], ["-i", key_file], "damaged"),
    ]
    with site.unchanged():
        site.stop()
        for content, options, reason in cases:
            archive.write_bytes(content)
            result = site.command("restore", "--force", archive, *options)
            assert (result.exit_code, reason in result.stderr) == (1, True), result.stderr
            assert secret not in result.output
        archive.write_bytes(good)
        assert "Add --force" in site.command("restore", archive, "-i", key_file).stderr


def test_only_a_good_encrypted_backup_replaces_an_encrypted_one(site, archive, recipient, key_file):
    good, secret = archive.read_bytes(), key_file.read_text().split()[-1]
    two = new_ssh_key(key_file.with_name("first")) + new_ssh_key(key_file.with_name("spare"))
    for options, reason in (
        (["-r", two], "takes one key"),
        (["-r", " ".join(two.split())], "takes one key"),
        (["-r", "age1pq1" + "q" * 1952], "-pq=false"),
        (["-r", "age1yubikey1" + "q" * 59], "a plugin's"),
        (["-r", "age1" + "q" * 52 + "5cu47z"], "whole public key"),  # All zeros.
        (["-r", "age1\udcff"], "whole public key"),
        (["-r", key_file.with_name("first").read_text()], "was given a secret key"),
        ([], "Add --recipient"),
        (["-r", ""], "whole public key"),
        (["-r", recipient[:-3]], "whole public key"),
        (["-r", secret], "was given a secret key"),
    ):
        result = site.command("backup", archive, *options)
        assert (result.exit_code, reason in result.stderr) == (1, True), result.stderr
        assert secret not in result.output
    assert "not a Nidan backup" in site.command("backup", key_file, "-r", recipient).stderr
    assert archive.read_bytes() == good
    assert site.command("backup", archive, "-r", recipient).exit_code == 0
    assert archive.read_bytes() != good


@pytest.mark.parametrize("large", [False, True])
def test_a_full_disk_leaves_the_old_file(site, user, recipient, request, monkeypatch, large):
    """A small archive meets the full disk only in pyrage's last write."""
    if large:
        request.getfixturevalue("archive")
    path = site.home / "b.age"
    site.command("backup", path, "-r", recipient)
    old, replacing = path.read_bytes(), files.replacing

    @contextmanager
    def on_a_full_disk(path):
        with replacing(path):
            yield mock.Mock(write=mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left")))

    monkeypatch.setattr(files, "replacing", on_a_full_disk)
    assert "No space left" in site.command("backup", path, "-r", recipient).stderr
    assert path.read_bytes() == old
