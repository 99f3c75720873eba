import sys

import pytest

from scipplugin.cli.display import progress
from scipplugin.handler.solving import Progress


def test_a_log_gets_whole_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0)
    with progress.solve_progress("a\x1bb") as report:
        report(Progress(0.1, 1, None, None))
        report(Progress(0.2, 7, 2.0, 2.5))
    with progress.progress_bar(2, "sweep") as advance:
        advance()
        advance("a result")
    out, err = capsys.readouterr()
    first, second, _, last = err.splitlines()
    assert out == ""
    assert first.startswith(r"a\x1bb")
    assert first.endswith("1 node, no solution yet")
    assert second.endswith("7 nodes, best 2, bound 2.5, gap 25.00%")
    assert last.endswith("2 of 2 done")


def test_a_log_is_silent_between_its_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL", float("inf"))
    with progress.progress_bar(1, "sweep") as advance:
        advance()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("total", [3, None])
def test_a_terminal_gets_a_live_line(capsys, monkeypatch, total):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "TERMINAL_DELAY", 0)
    with progress.progress_bar(3, "work") if total else progress.solve_progress("work"):
        pass
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("\rwork: ")
    assert ("0/3" in err) == bool(total)
