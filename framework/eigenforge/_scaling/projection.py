"""Playing a record back on any number of cores, by the rules that the pool follows."""

import bisect
import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from eigenforge._pool.workers import FAN_OUT
from eigenforge._scaling.record import Loop, Pipeline, Record, Section, Serial, Steps

# A longer stretch between kernels is taken to be NumPy or a plugin's kernel, without the GIL.
LONGEST_UNDER_GIL = 100e-6


class Costs(NamedTuple):
    """In seconds, as measured with two threads on a virtual machine at 2.6 GHz."""

    wake: float = 60e-6  # Until a sleeping thread runs.
    member: float = 25e-6  # For each worker to come and go, under the GIL.
    meeting: float = 0.4e-6  # For two members to end a step; as much again for each doubling.


class Machine(NamedTuple):
    cores: int
    costs: Costs = Costs()


# The time on this one is the critical path.
_IDEAL = Machine(2**62, Costs(0, 0, 0))


@dataclass
class Total:
    """The sections of one kind and name, added up."""

    kind: str
    name: str
    calls: int = 0
    work: float = 0.0
    critical_path: float = 0.0
    time: float = 0.0
    longest_tasks: Record = field(default_factory=list)  # Of loops that wait for one task.

    def lost(self, cores: int) -> float:
        """The time beyond that of an even spread."""
        return self.time - self.work / cores


def work(record: Record) -> float:
    """The time on one core."""
    return sum(map(_work, record))


def critical_path(record: Record) -> float:
    """The time if cores were unlimited, and waking and meeting were free."""
    return projected_time(record, _IDEAL)


def projected_time(record: Record, machine: Machine) -> float:
    return sum(_time(section, machine) for section in record)


def totals(record: Record, machine: Machine) -> list[Total]:
    """By function, beginning with the one that loses most."""
    found: dict[tuple[str, str], Total] = {}
    for section in record:
        key = _kind(section), section.name
        total, time = found.setdefault(key, Total(*key)), _time(section, machine)
        total.calls += 1
        total.work += _work(section)
        total.critical_path += _time(section, _IDEAL)
        total.time += time
        if isinstance(section, Loop):
            longest = max(section.tasks, key=lambda task: projected_time(task, machine))
            if projected_time(longest, machine) > time / 2:
                total.longest_tasks += longest
    return sorted(found.values(), key=lambda total: -total.lost(machine.cores))


def _kind(section: Section) -> str:
    return section.kind if isinstance(section, Serial) else type(section).__name__.lower()


def _work(section: Section) -> float:
    match section:
        case Serial():
            return section.seconds
        case Loop():
            return sum(map(work, section.tasks))
        case Steps():
            return section.outside + sum(map(sum, section.steps))
        case Pipeline():
            return section.outside + sum(x.seconds for task in section.tasks for x in task)


def _under_gil(section: Section) -> float:
    if isinstance(section, Loop):
        return sum(_under_gil(inner) for task in section.tasks for inner in task)
    return min(_work(section), LONGEST_UNDER_GIL) if _kind(section) == "Python" else 0.0


def _time(section: Section, machine: Machine) -> float:
    if isinstance(section, Serial):
        return section.seconds
    members, costs = min(section.threads, machine.cores), machine.costs
    match section:
        case Loop():
            members = min(members, len(section.tasks))
            # A task with threads of its own is timed as if it had all the cores; the bound by the
            # work makes up for that.
            times = (projected_time(task, machine) for task in section.tasks)
            time = _in_turn(times, _arrivals(members, costs))
            time = max(time, _under_gil(section), _work(section) / machine.cores)
        case Steps():
            time = section.outside + _arrivals(members, costs)[-1]
            time += sum(_step_time(parts, members, costs) for parts in section.steps)
        case Pipeline():
            time = section.outside + _pipeline_time(section, _arrivals(members, costs), costs)
    return time + (members - 1) * costs.member


def _arrivals(members: int, costs: Costs) -> list[float]:
    """When each member starts, in ascending order: each wakes a few more."""
    times = [0.0]
    for rank in range(1, members):
        times.append(times[(rank - 1) // FAN_OUT] + costs.wake)
    return times


def _in_turn(times: Iterable[float], free: list[float]) -> float:
    """When tasks are done if each goes to the member that is free first."""
    end = 0.0
    for time in times:
        end = max(end, free[0] + time)
        heapq.heapreplace(free, free[0] + time)
    return end


def _step_time(parts: list[float], members: int, costs: Costs) -> float:
    longest = max(parts) if len(parts) <= members else _in_turn(parts, [0.0] * members)
    return longest + (costs.meeting * math.log2(max(len(parts), 2)) if members > 1 else 0.0)


def _pipeline_time(pipeline: Pipeline, free: list[float], costs: Costs) -> float:
    finished: list[float] = []  # When, in ascending order.
    end = 0.0
    for task in pipeline.tasks:
        now = free[0]
        for needs, seconds, finishes in task:
            if 0 < needs <= len(finished) and finished[needs - 1] > now:
                now = finished[needs - 1] + costs.meeting
            now += seconds
            if finishes:
                bisect.insort(finished, now)
        end = max(end, now)
        heapq.heapreplace(free, now)
    return end
