"""The line that a long solve shows on a terminal."""

import io
import sys
import threading

import numpy as np
import pytest

import eigenforge as ef
from eigenforge import _progress


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.drawn = terminal, threading.Event()

    def isatty(self):
        return self.terminal

    def write(self, text):
        if "25%" in text:
            self.drawn.set()
        return super().write(text)


@pytest.fixture
def solve(monkeypatch, register):
    """Runs a method that lasts until its progress is seen, or `patience` has passed."""
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.delenv("EIGENFORGE_PROGRESS", raising=False)

    def run(terminal, patience, error=None):
        screen = Screen(terminal)
        monkeypatch.setattr(sys, "stderr", screen)

        def slow(a, *, vectors):
            ef.report_progress("waiting\x1b[2J", 1, 4)
            screen.drawn.wait(patience)
            if error:
                raise error
            return a.diagonal(), None

        register(ef.Solver("slow", "eigh", slow, vectors=False))
        try:
            ef.eigvalsh(np.eye(50), method="slow")
        except KeyboardInterrupt:
            assert error
        return screen.getvalue()

    return run


@pytest.mark.parametrize("error", [None, KeyboardInterrupt])
def test_a_terminal_sees_the_line_and_then_loses_it(solve, error):
    *_, last, blank = filter(None, solve(True, 60, error).split("\r"))
    assert last.startswith("eigenforge: eigh by slow, ") and "waiting?[2J 25%" in last
    assert blank == " " * len(last.rstrip())
    assert _progress.is_wanted()


def test_a_file_sees_nothing(solve):
    assert solve(False, 0.6) == ""


def test_it_can_be_turned_off(solve, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_PROGRESS", "0")
    assert solve(True, 0.6) == ""


def test_a_short_solve_shows_nothing(solve, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 600)
    assert solve(True, 0.6) == ""


@pytest.mark.parametrize("call", [ef.eigh, ef.eig, ef.svd, ef.svdvals, ef.qr])
def test_built_in_methods_say_how_far_they_are(call):
    _progress._line.stage = None
    call(ef.gallery.matrix("random", 200))
    _, done, total = _progress._line.stage
    assert 0 < done <= total
