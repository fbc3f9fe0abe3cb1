"""A process for each core. Numba compiles on one thread, and the processes share the cache."""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from eigenforge._errors import PluginWarning, describe
from eigenforge._pool import get_num_threads

# Compiling makes millions of small objects; at the usual threshold, a tenth of it is collecting.
_COLLECT_AFTER = 200_000
_SERVE = f"import sys, pickle; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as w"


class WorkerError(Exception):
    """A task raised an exception, or its process ended."""


class _Worker:
    """Started by command, since `multiprocessing` would run the caller's main module again."""

    def __init__(self, settings: dict[str, str]) -> None:
        self._command = [sys.executable, "-P", "-c", _SERVE + "; w._serve()"]
        # BLAS's idle threads would spin on cores that are all in use.
        self._env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"} | settings
        self._process: Any = None
        self._lock, self._closed = threading.Lock(), False

    def run(self, function: Callable[[Any], Any], item: Any) -> Any:
        try:
            with self._lock:
                if self._process is None and not self._closed:
                    pipe = subprocess.PIPE
                    self._process = subprocess.Popen(
                        self._command, stdin=pipe, stdout=pipe, env=self._env
                    )
                    pickle.dump(sys.path, self._process.stdin)
                process = self._process
            pickle.dump((function, item), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except Exception as error:
            self.stop()
            return WorkerError(f"its process ended ({describe(error)})")

    def stop(self, for_good: bool = False) -> None:
        with self._lock:
            self._closed |= for_good
            if self._process is not None:
                self._process.kill()
                self._process.wait()
                for pipe in self._process.stdin, self._process.stdout:
                    with contextlib.suppress(OSError):  # What is left has nowhere to go.
                        pipe.close()
                self._process = None


def spread(
    function: Callable[[Any], Any], items: Sequence[Any], settings: dict[str, str]
) -> Iterator[tuple[Any, Any]]:
    """Each item with its result or a `WorkerError`, as they finish.

    The processes have `settings` added to their environment.
    """
    waiting = deque(items)
    finished: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
    workers = [_Worker(settings) for _ in range(min(get_num_threads(), len(items)))]

    def feed(worker: _Worker) -> None:
        while True:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            finished.put((item, worker.run(function, item)))

    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in items:
            yield finished.get()
    finally:
        waiting.clear()
        for worker in workers:
            worker.stop(for_good=True)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a method prints must not end up among the answers.
    warnings.simplefilter("ignore", PluginWarning)  # The parent gave them.
    os.environ["EIGENFORGE_PROGRESS"] = "0"
    gc.set_threshold(_COLLECT_AFTER)
    while True:
        try:
            function, item = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer = function(item)
        except Exception as error:
            answer = WorkerError(describe(error))
        pickle.dump(answer, answers)
        answers.flush()
