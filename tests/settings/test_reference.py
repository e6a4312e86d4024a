import ast
import re
import runpy

from app.settings.loading import PROPERTY_NAMES
from tests.support.programs import ROOT


def test_the_reference_has_every_setting_with_its_default():
    defaults = {
        name: value for name, value in runpy.run_path(ROOT / "config.py").items() if name.isupper()
    }
    reference = (ROOT / "docs/settings.md").read_text()
    documented = re.findall(r"^\| `([A-Z0-9_]+)` \| `(.+?)` \|", reference, re.M)
    assert {name: ast.literal_eval(value) for name, value in documented} == defaults
    assert dict(re.findall(r"^\| `-D(\S+)` \| `(\w+)` \|", reference, re.M)) == PROPERTY_NAMES


def test_every_setting_has_its_comment():
    lines = (ROOT / "config.py").read_text().splitlines()
    above = [lines[n - 1] for n, line in enumerate(lines) if re.match(r"[A-Z0-9_]+ = ", line)]
    assert {line[:2] for line in above} == {"# "}
