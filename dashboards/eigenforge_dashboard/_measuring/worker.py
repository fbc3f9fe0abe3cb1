"""The process that runs methods. It reads pickled requests and answers in lines of JSON."""

import ctypes
import json
import os
import pickle
import queue
import signal
import sys
import threading
import time
import warnings
from typing import Any, BinaryIO

import eigenforge as ef
from eigenforge_dashboard._measuring.cell import Observer, Outcome, measure
from eigenforge_dashboard._measuring.supervisor import HEARTBEAT, MARK

_PR_SET_PDEATHSIG = 1


class _Reporter(Observer):
    def __init__(self, channel: BinaryIO) -> None:
        self._channel = channel
        self._next_beat = 0.0

    def send(self, kind: str, content: Any = None) -> None:
        self._channel.write(b"\n" + MARK + json.dumps([kind, content]).encode() + b"\n")
        self._channel.flush()

    def calling(self) -> None:
        # A message for each call would cost more than a small solve does.
        if time.monotonic() >= self._next_beat:
            self.send("calling")
            self._next_beat = time.monotonic() + HEARTBEAT

    def resting(self) -> None:
        self._next_beat = 0.0
        self.send("resting")

    def compiling(self, started: bool) -> None:
        self.send("compiling", started)

    def timed(self, outcome: Outcome) -> None:
        self.send("timed", outcome)


def _take_channels() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes to the parent out of reach of a plugin that prints or reads."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return requests, answers


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[Any]") -> None:
    """Pass requests on. The pipe closes when the parent dies, and then so do we, even mid-call."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    requests, answers = _take_channels()
    if sys.platform == "linux":  # This works even while a method hangs with the GIL held.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    warnings.simplefilter("ignore")
    ef.methods()
    reporter = _Reporter(answers)
    reporter.send("ready")
    while True:
        case, method, effort, threads = inbox.get()
        ef.set_num_threads(threads)  # Every time, in case the last method changed it.
        reporter.resting()
        reporter.send("done", measure(case, method, effort, reporter))


if __name__ == "__main__":
    main()
