import re
import shutil

import pytest

from app.primitives.version import VERSION
from bench import page
from bench.__main__ import PARTS
from tests.support.programs import ROOT


def blocks_in(root):
    text = "".join((root / name).read_text() for name in page.PAGES)
    return dict(re.findall(r"<!-- bench (.+?) -->\n(.*?)<!-- /bench -->", text, re.S))


@pytest.fixture
def copy(tmp_path):
    (tmp_path / "docs").mkdir()
    for name in page.PAGES:
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def test_a_part_writes_its_blocks_with_the_version_and_leaves_the_rest(copy):
    before = blocks_in(copy)
    for rate in (1.0, 12345.6):
        figures = {"The gate": {"Requests/s": rate}, "Bare": {"Ratio": 1.0}}
        page.write(copy, PARTS["gate"].blocks(figures))
    after = blocks_in(copy)
    assert after["gate"].startswith(
        "|  | Requests/s | Ratio |\n| --- | --- | --- |\n| The gate | 12,300 |  |\n"
        f"| Bare |  | 1.00 |\n\nMeasured with Nidan {VERSION} on "
    )
    assert f"12,300 checks a second. (Nidan {VERSION}, " in after["gate headline"]
    assert {name for name in before if after[name] != before[name]} == {"gate", "gate headline"}


def test_a_block_without_a_place_is_an_error_and_nothing_is_written(copy):
    with pytest.raises(LookupError, match="nowhere"):
        page.write(copy, {"gate": "new", "nowhere": "new"})
    assert blocks_in(copy) == blocks_in(ROOT)


def test_every_part_feeds_the_manual_and_every_figure_names_its_version():
    blocks = blocks_in(ROOT)
    assert set(PARTS) <= set(blocks)
    for text in blocks.values():
        assert text == "Not measured yet.\n" or re.search(r"Nidan \d+\.\d+", text)
