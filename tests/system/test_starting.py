import re
import shutil
import subprocess
import sys

import pytest

from app.store.models import Key
from tests.support.programs import ROOT, Program, require
from tests.support.server import NIDAN, process_environment
from tests.support.site import PASSWORD


@pytest.mark.both_databases
def test_several_processes_on_an_empty_home_make_one_set_of_keys(new_site, database_url, tmp_path):
    site = new_site(database_url)
    command = [sys.executable, "-c", "import wsgi"]
    programs = [
        Program(command, tmp_path / str(n), env=process_environment(site), cwd=ROOT)
        for n in range(4)
    ]
    assert [(program.process.wait(), program.stderr) for program in programs] == [(0, "")] * 4
    [printed] = {program.stdout for program in programs}
    assert "/setup?token=" in printed
    assert [path.stem for path in (site.home / "keys").iterdir()] == [
        key.fingerprint for key in site.start().rows(Key)
    ]


def test_the_server_exits_with_a_message_when_the_keys_are_missing(site, serve, enrolled_user):
    [key_file] = (site.home / "keys").iterdir()
    key_file.unlink()
    server = serve(site, wait=False)
    assert server.process.wait() == 1
    assert str(key_file) in server.stderr
    assert "nidan keys reset --yes" in server.stderr
    assert "Traceback" not in server.stderr


def test_a_port_in_use_is_named(site, serve):
    first = serve(site)
    second = Program(
        [*NIDAN, "serve", "--port", first.port],
        site.home / "out",
        env=process_environment(site),
        cwd=ROOT,
    )
    assert second.process.wait() == 1
    assert f"port {first.port}" in second.stderr


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_it_serves_the_same_pages(new_site, serve, tmp_path, source):
    def run(*command, cwd=tmp_path):
        return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout

    git, copy, pip = require("git"), tmp_path / "copy", (sys.executable, "-m", "pip", "--quiet")
    for name in run(
        git, "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
    ).splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    # The build backend and the dependencies are this environment's, so no network is needed.
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        run(*pip, "wheel", *offline, copy)
        [package] = tmp_path.glob("*.whl")
    else:
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        for command in (
            ["init"],
            ["add", "."],
            [*identity, "commit", "--no-gpg-sign", "-m", "all"],
        ):
            run(git, *command, cwd=copy)
        package = f"git+{copy.as_uri()}"
    target = tmp_path / "installed"
    run(*pip, "install", *offline, "--target", target, package)
    shutil.rmtree(copy)
    assert {path.name.partition("-")[0] for path in target.iterdir()} == {"bin", "nidan"}

    site = new_site()
    installed = serve(site, command=[target / "bin/nidan"], import_from=target)
    visitor = installed.visitor(headers={"Accept-Language": "ja"})
    visitor.get(re.search(r"http\S+/setup\S+", installed.stdout)[0])
    visitor.submit(username="root", password=PASSWORD)
    assert visitor.submit(username="root", password=PASSWORD).path == "/profile"

    from_checkout = visitor.twin().turn_to(site.start(BASE_URL=installed.base_url))
    for path in ("/profile", "/profile/two-step", "/static/css/base.css"):
        ours, theirs = (
            re.sub('"once" value="[^"]*', "", one.get(path).html)
            for one in (visitor, from_checkout)
        )
        assert ours == theirs
    assert "2 段階認証" in visitor.get("/profile").text
