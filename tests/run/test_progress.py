import io
import sys
from types import SimpleNamespace

import pytest

from motk._run.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def show(enabled, max_evaluations=1000, max_seconds=None):
    progress = Progress(enabled, max_evaluations, max_seconds, 0)
    progress.update(250, 30.0, 7)
    progress.update(500, 45.0, 12)
    progress.close()


@pytest.mark.parametrize(
    ("stream", "enabled", "shown"),
    [
        (Terminal, None, True),
        (Terminal, False, False),
        (io.StringIO, None, False),
        (io.StringIO, True, True),
    ],
)
def test_the_bar_is_on_at_a_terminal_and_silent_in_a_pipe(monkeypatch, stream, enabled, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    show(enabled)
    text = sys.stderr.getvalue()
    assert "50%" in text and "500 evaluations, front of 12" in text if shown else text == ""


def test_the_bar_is_on_in_a_notebook(monkeypatch, capsys):
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    show(None)
    assert "500 evaluations" in capsys.readouterr().out


def test_a_limit_on_seconds_gives_the_share_and_the_time_left(capsys):
    show(True, None, 60)
    text = capsys.readouterr().err
    assert "00:30 left" in text
    assert "75%" in text
