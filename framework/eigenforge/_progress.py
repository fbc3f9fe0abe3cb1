"""The line that a long solve shows on a terminal.

A thread of its own draws it, so it moves even during one long kernel, and a short solve pays for
nothing but a look at the clock.
"""

import contextlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator

# Seconds before the line appears, and between two drawings of it.
DELAY, _INTERVAL = 2.0, 0.25
# The thread ends after this many rounds with nothing to watch.
_IDLE_ROUNDS = 20


class _Line:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.title: str | None = None
        self.stage: tuple[str, float, float | None] | None = None
        self.start, self.width, self.has_painter = 0.0, 0, False

    def text(self) -> str:
        parts = [f"eigenforge: {self.title}", f"{time.monotonic() - self.start:.0f} s"]
        if self.stage is not None:
            name, done, total = self.stage
            parts.append(f"{name} {done / total:.0%}" if total else f"{name} {done:g}")
        return "".join(c if c.isprintable() else "?" for c in ", ".join(parts))

    def draw(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        with contextlib.suppress(OSError, ValueError):  # A lost terminal must not lose the result.
            print(f"\r{text:{self.width}}\r", end="", file=sys.stderr, flush=True)
        self.width = len(text)

    def paint(self) -> None:
        idle = 0
        while True:
            time.sleep(_INTERVAL)
            with self.lock:
                idle = idle + 1 if self.title is None else 0
                if idle > _IDLE_ROUNDS:
                    self.has_painter = False
                    return
                if self.title is not None and time.monotonic() - self.start >= DELAY:
                    self.draw(self.text())


class _Local(threading.local):
    hidden = False  # The solve is part of a program that did not ask for the line.


_line, this_thread = _Line(), _Local()


def report_progress(stage: str, done: float, total: float | None = None) -> None:
    """Say how far a method has come, for the line that a long solve shows on a terminal.

    Parameters
    ----------
    stage
        A word or two for what it is doing.
    done, total
        Shown as a percentage or, without `total`, as a count.

    See Also
    --------
    Solver, Transformation : The methods that call this.

    Examples
    --------
    >>> report_progress("reducing", 300, 1000)
    """
    _line.stage = stage, done, total


def is_wanted() -> bool:
    """Whether there is a terminal, and no solve is being shown on it yet."""
    try:
        free = _line.title is None and sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False
    return free and not this_thread.hidden and os.environ.get("EIGENFORGE_PROGRESS") != "0"


@contextlib.contextmanager
def shown(title: str) -> Iterator[None]:
    """Show the progress of what runs inside, if that takes long and the line `is_wanted`."""
    line, mine = _line, False
    try:
        with line.lock:
            if mine := is_wanted():
                line.title, line.stage, line.start = title, None, time.monotonic()
                if not line.has_painter:
                    with contextlib.suppress(RuntimeError):  # No more threads to be had.
                        threading.Thread(target=line.paint, daemon=True).start()
                        line.has_painter = True
        yield
    finally:
        if mine:
            with line.lock:
                line.title = None
                if line.width:
                    line.draw("")


def _reset_in_child() -> None:
    global _line
    _line = _Line()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
