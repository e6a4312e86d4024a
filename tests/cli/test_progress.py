import sys

import pytest

from app.cli.context import progress_bar


@pytest.mark.parametrize("terminal", [True, False])
def test_a_bar_is_drawn_on_a_terminal_only(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress_bar("Saving") as progress:
        progress(1, 2)
        progress(3, 3)
    drawn = capsys.readouterr().err
    assert "Saving: 100%" in drawn if terminal else drawn == ""
