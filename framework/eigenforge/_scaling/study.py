"""Projections for some numbers of cores, beside measurements where this machine has the cores."""

import gc
import time
from collections.abc import Callable, Sequence
from typing import Any

from eigenforge._pool import cores as this_machine
from eigenforge._pool import serial_blas
from eigenforge._scaling import projection, recording
from eigenforge._scaling.projection import Costs, Machine
from eigenforge._scaling.record import Record

_SECTIONS_WITHIN = 3


def study(
    solve: Callable[[], object], counts: Sequence[int], rounds: int, sections: int
) -> dict[str, Any]:
    """What `eigenforge scaling --json` prints. Each figure comes from the fastest of the rounds."""
    recorded = list(dict.fromkeys([1, *counts]))
    measured = [count for count in recorded if count <= this_machine.available()]
    for count in recorded:  # To compile and load every kernel.
        recording.record(solve, count)
    records: dict[int, Record] = {}
    times: dict[int, float] = {}
    for _ in range(rounds):  # In turns, so that all counts meet the same changes of speed.
        for count in recorded:
            new = _without_collecting(recording.record, solve, count)
            records[count] = min(records.get(count, new), new, key=projection.work)
        for count in measured if len(measured) > 1 else ():
            seconds = _without_collecting(_wall_time, solve, count)
            times[count] = min(times.get(count, seconds), seconds)
    alone = projection.work(records[1])
    rows = []
    for count in counts:
        record, machine = records[count], Machine(count)
        seconds = projection.projected_time(record, machine)
        rows.append(
            {
                "cores": count,
                "work": projection.work(record),
                "critical_path": projection.critical_path(record),
                "projected_time": seconds,
                "projected_speedup": alone / seconds,
                "measured_speedup": times[1] / times[count] if count in times else None,
                "sections": _limiting(record, machine, sections),
            }
        )
    return {"one_thread": alone, "assumed_costs": Costs()._asdict(), "projections": rows}


def _without_collecting(function: Callable[..., Any], *arguments: Any) -> Any:
    """The records are many objects, and a search among them would be charged to the solve."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return function(*arguments)
    finally:
        if was_enabled:
            gc.enable()


def _wall_time(solve: Callable[[], object], threads: int) -> float:
    with recording.cut_up_for(threads), serial_blas():
        start = time.perf_counter()
        solve()
        return time.perf_counter() - start


def _limiting(record: Record, machine: Machine, count: int) -> list[dict[str, Any]]:
    return [
        {
            "kind": total.kind,
            "name": total.name,
            "calls": total.calls,
            "work": total.work,
            "critical_path": total.critical_path,
            "projected_time": total.time,
            "lost": total.lost(machine.cores),
            "in_longest_task": _limiting(total.longest_tasks, machine, _SECTIONS_WITHIN),
        }
        for total in projection.totals(record, machine)[:count]
    ]
