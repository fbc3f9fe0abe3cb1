"""Running a solve on one thread, cut up as for many, and timing every piece."""

import contextlib
import ctypes
import functools
import statistics
import sys
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any

from eigenforge._pool import serial_blas, this_thread
from eigenforge._scaling.record import Loop, Pipeline, Record, Serial, Steps, Stretch
from eigenforge.kernels import _events
from eigenforge.kernels._jit import kernel
from eigenforge.kernels._jit.interrupts import interrupts_held

# The thread's own time leaves out other programs. Windows counts it only in ticks of 16 ms.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time
# An event of `_events`, its value, and the time since the one before.
_Event = tuple[int, int, float]


@contextlib.contextmanager
def cut_up_for(threads: int) -> Iterator[None]:
    """`set_num_threads` for this thread, and only for a while."""
    before = this_thread.count
    try:
        this_thread.count = threads
        yield
    finally:
        this_thread.count = before


def record(solve: Callable[[], object], threads: int) -> Record:
    """Call `solve` on this thread alone. Kernels that it is the first to use may go unseen."""
    recorder = _Recorder()
    with cut_up_for(threads), serial_blas(), _kernels_timed():
        try:
            this_thread.recorder = recorder
            recorder.calibrate()
            return recorder.task(solve)
        finally:
            this_thread.recorder = None


@contextlib.contextmanager
def _kernels_timed() -> Iterator[None]:
    """Put a link at the head of each kernel's chain, so that at other times none is in the way."""
    links = [
        (each, each.func, functools.partial(_timed, each.py_func, each.func))
        for each in kernel.instances
        if each.options.from_python and not each.options.paste
    ]
    try:
        for each, _, link in links:
            each._lead_to(link)
        yield
    finally:
        for each, head, link in links:
            if each.func is link:  # Otherwise code for a new signature leads to it.
                each._lead_to(head)


def _timed(function: Any, call: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    if keywords:  # Even an empty dictionary would send the call down the chain's slow path.
        call = functools.partial(call, **keywords)
    recorder = this_thread.recorder
    if recorder is None or recorder.in_kernel:
        return call(*arguments)
    with recorder.kernel():
        recorder.resume()
        try:
            return call(*arguments)
        finally:
            seconds = recorder.lap()
            recorder.sections.append(Serial("kernel", _name_of(function), seconds))


def _name(module: str, function: str) -> str:
    module = module.removeprefix("eigenforge_plugins.").removeprefix("eigenforge.")
    return f"{module}.{function.partition('.<locals>')[0]}"


def _name_of(function: Any) -> str:
    return _name(function.__module__, getattr(function, "__qualname__", type(function).__name__))


def _caller() -> str:
    """The innermost function that is no part of the threads or of this recording."""
    frame = sys._getframe(1)
    machinery = (__name__, "contextlib", "eigenforge.kernels.threads", "eigenforge._pool.workers")
    while frame.f_back and frame.f_globals.get("__name__") in machinery:
        frame = frame.f_back
    return _name(frame.f_globals.get("__name__", ""), frame.f_code.co_qualname)


class _Recorder:
    """Its own work lies between a `lap` and a `resume`, and so is not counted."""

    def __init__(self) -> None:
        self.sections: Record = []
        self.in_kernel = False
        self._events: list[_Event] = []
        self._place = ""  # The function that began the last section.
        self._start = self._event_cost = 0.0

    def resume(self) -> None:
        self._start = clock()

    def lap(self) -> float:
        return clock() - self._start

    def calibrate(self) -> None:
        """Find how much of the way from a kernel to `event` and back the laps include."""
        zero = ctypes.pointer(ctypes.c_int64())
        for _ in range(200):
            _events.receive(zero, zero, None)
        self._event_cost = statistics.median(seconds for _, _, seconds in self._events)

    def _end_python(self, seconds: float, place: str) -> None:
        places = dict.fromkeys(filter(None, (self._place, place)))
        self.sections.append(Serial("Python", " to ".join(places), seconds))
        self._place = place

    def kernel(self) -> "_InKernel":
        """End a stretch of Python, and begin the next when the context is left."""
        self._end_python(self.lap(), _caller())
        return _InKernel(self)

    def task(self, function: Callable[..., object], *arguments: object) -> Record:
        outer, place, self.sections = self.sections, self._place, []
        try:
            self.resume()
            function(*arguments)
            self._end_python(self.lap(), "")
            return self.sections
        finally:
            self.sections, self._place = outer, place

    def loop(self, task: Callable[[Any], object], items: Collection[Any], threads: int) -> None:
        """In the place of `parallel_for`."""
        if min(threads, len(items)) <= 1:
            for item in items:
                task(item)
            return
        self._end_python(self.lap(), _caller())
        loop = Loop(self._place, threads, [])
        self.sections.append(loop)
        for item in items:
            loop.tasks.append(self.task(task, item))
        self.resume()

    def team(self, function: Callable[..., None], size: int, arguments: tuple[Any, ...]) -> None:
        """In the place of `run_team`. Ctrl-C would be lost if it came in a call of `event`."""
        with self.kernel(), interrupts_held():
            self._events = []
            self.resume()
            function(*arguments)
            rest = self.lap()
            cost = min([self._event_cost, *(seconds for _, _, seconds in self._events)])
            events = [(event, value, seconds - cost) for event, value, seconds in self._events]
            in_turns = any(event == _events.TURN for event, _, _ in events)
            read = _pipeline if in_turns else _steps
            self.sections.append(read(_name_of(function), size, events, rest))

    def event(self, event: Any, value: Any) -> None:
        seconds = clock() - self._start
        self._events.append((event[0], value[0], seconds))
        self._start = clock()


class _InKernel:
    """A context in which further kernels are not timed apart."""

    def __init__(self, recorder: _Recorder) -> None:
        self._recorder = recorder

    def __enter__(self) -> None:
        self._recorder.in_kernel = True

    def __exit__(self, *_: object) -> None:
        self._recorder.in_kernel = False
        self._recorder.resume()


def _steps(name: str, size: int, events: list[_Event], outside: float) -> Steps:
    steps: list[list[float]] = []
    in_part = False
    for event, part, seconds in events:
        if in_part:
            steps[-1][-1] += seconds
        else:
            outside += seconds
        if event == _events.PART:
            if part >= 0 and not in_part:
                steps.append([])
            if in_part := part >= 0:
                steps[-1].append(0.0)
    return Steps(name, size, outside, steps)


def _pipeline(name: str, size: int, events: list[_Event], rest: float) -> Pipeline:
    tasks: list[list[Stretch]] = [[]]
    needs = 0
    for event, value, seconds in events:
        tasks[-1].append(Stretch(needs, seconds, event == _events.END))
        needs = value if event == _events.AWAIT else 0
        if event == _events.TURN:
            tasks.append([])
    tasks[-1].append(Stretch(needs, rest, False))
    return Pipeline(name, size, sum(stretch.seconds for stretch in tasks[0]), tasks[1:])
