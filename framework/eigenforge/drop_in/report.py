"""Counting the calls of a program and its workers, and the table of `eigenforge run --report`."""

import contextlib
import json
import os
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

HERE, SMALL = "here", "too small to gain"
# No reason of its own: the original calls another covered function, or none at all.
PASSED_ON = "needs no covered decomposition"


class _Local(threading.local):
    outcome = PASSED_ON  # Of the outermost call.
    depth = 0


class Tally:
    """Each process keeps its sums in a file of its own in `folder`.

    A line is rewritten in place after every call, because a pool kills its workers without notice.
    """

    def __init__(self, folder: str) -> None:
        self._folder, self._thread = folder, _Local()
        self._start()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start)

    def _start(self) -> None:
        self._lock = threading.RLock()
        self._path: str | None = None
        self._sums: dict[tuple[str, str], tuple[int, int, float]] = {}
        self._length = 0

    @contextlib.contextmanager
    def call(self, function: str) -> Iterator[None]:
        """Count a call, unless it is part of another: `pinv` gets the credit for its `svd`."""
        thread = self._thread
        if thread.depth == 0:
            thread.outcome = PASSED_ON
        thread.depth += 1
        start = time.perf_counter()
        try:
            yield
        finally:
            seconds = time.perf_counter() - start
            thread.depth -= 1
            if thread.depth == 0:
                # A report is never worth the program's result.
                with self._lock, contextlib.suppress(OSError):
                    self._add(function, thread.outcome, seconds)

    def note(self, outcome: str) -> None:
        """Say where the current call went, or one that its original has made."""
        if self._thread.outcome in (PASSED_ON, SMALL):
            self._thread.outcome = outcome

    def _add(self, function: str, outcome: str, seconds: float) -> None:
        offset, calls, total = self._sums.get((function, outcome), (self._length, 0, 0.0))
        calls, total = calls + 1, total + seconds
        line = f"[{json.dumps(function)},{json.dumps(outcome)},{calls:20},{total:20.9f}]\n".encode()
        self._sums[function, outcome] = offset, calls, total
        self._length = max(self._length, offset + len(line))
        if self._path is None:
            descriptor, self._path = tempfile.mkstemp(dir=self._folder)
            os.close(descriptor)
        # Opened anew, since the program may close every descriptor and use the number again.
        with open(self._path, "r+b", buffering=0) as file:
            file.seek(offset)
            file.write(line)


def table(folder: str) -> list[str]:
    """The lines of the report on all the processes, the costliest function first."""
    outcomes: dict[str, Counter[str]] = defaultdict(Counter)
    times: dict[str, float] = defaultdict(float)
    for path in Path(folder).glob("*"):
        for line in path.read_bytes().splitlines():
            with contextlib.suppress(ValueError):  # A process was killed as it wrote.
                function, outcome, calls, seconds = json.loads(line)
                outcomes[function][outcome] += calls
                times[function] += seconds
    if not times:
        return ["eigenforge: the program called no covered function"]
    rows = [("Function", "Calls", "Seconds", "Here", "Why the others were not")]
    for function in sorted(times, key=times.__getitem__, reverse=True):
        counts = outcomes[function]
        reasons = "; ".join(f"{why} ({n})" for why, n in counts.most_common() if why != HERE)
        rows.append(
            (function, str(counts.total()), f"{times[function]:.3f}", str(counts[HERE]), reasons)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), why]).rstrip()
        for name, *numbers, why in rows
    ]
