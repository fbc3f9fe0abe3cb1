"""The record of a solve: a list of sections that follow each other. Times are in seconds."""

from typing import NamedTuple


class Serial(NamedTuple):
    """One call of a kernel, or what lies between two."""

    kind: str  # "kernel" or "Python"
    name: str
    seconds: float


class Loop(NamedTuple):
    """A `parallel_for`. Each task has a record of its own."""

    name: str
    threads: int
    tasks: list["Record"]


class Steps(NamedTuple):
    """A team kernel that works in steps."""

    name: str
    threads: int
    outside: float  # What every member does for itself, between the steps.
    steps: list[list[float]]  # The time of each part.


class Stretch(NamedTuple):
    """Some of a pipeline's task."""

    needs: int  # It starts once so many tasks are finished.
    seconds: float
    finishes: bool  # With its end, one more counts as finished.


class Pipeline(NamedTuple):
    """A team kernel that works in turns."""

    name: str
    threads: int
    outside: float  # What every member does before its first turn.
    tasks: list[list[Stretch]]


Section = Serial | Loop | Steps | Pipeline
Record = list[Section]
