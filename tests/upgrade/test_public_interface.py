"""Programs written against a release find its functions and classes, and can call them."""

import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from app.admin import user_admin
from tests.support.programs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:app\\.:DeprecationWarning")


def still_takes(function, parameters):
    """Whether the shortest and the longest of the old calls both fit, in the same order."""
    old, signature = ast.parse(f"def f({parameters}: ...").body[0].args, inspect.signature(function)
    names = [argument.arg for argument in (*old.posonlyargs, *old.args)]
    needed = names[: len(names) - len(old.defaults)]
    keywords = dict(zip((a.arg for a in old.kwonlyargs), old.kw_defaults, strict=True))
    try:
        signature.bind(*needed, **{name: 0 for name, default in keywords.items() if not default})
        bound = signature.bind(*names, **keywords).arguments
    except TypeError:
        return False
    return all(bound.get(argument.arg) == argument.arg for argument in old.args)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_every_released_function_and_class_can_be_called_as_before(release):
    lines = (
        (Path(__file__).with_name("samples") / release / "interface.txt").read_text().splitlines()
    )
    broken = []
    for line in lines:
        if not line.startswith(" "):
            path, module = line, importlib.import_module(line)
            continue
        name, _bracket, parameters = line.strip().partition("(")
        found = module
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is None or (parameters and not still_takes(found, parameters)):
            broken.append(f"{path}.{name}")
    assert len(lines) > 500
    assert broken == []


def test_an_old_path_gives_the_same_object_and_a_warning():
    assert importlib.import_module("app.operations.user_admin") is user_admin
    script = "from app.operations import directory"
    said = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    warning = "DeprecationWarning: app.operations.directory is now app.admin.user_list"
    assert (said.returncode, warning in said.stderr) == (0, True)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("app.operations.nothing")


@pytest.mark.parametrize(
    "script",
    [
        "import app; app.operations.user_admin.add, app.web.rendering.install",
        "import app, concurrent.futures as f\n"
        "def ask(_): from app.operations.importing.plans import make\n"
        "list(f.ThreadPoolExecutor(4).map(ask, range(4)))",
    ],
    ids=["as attributes", "from several threads"],
)
def test_old_paths_work_however_they_are_reached(script):
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
