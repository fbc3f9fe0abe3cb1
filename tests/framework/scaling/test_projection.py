"""Playing back records whose times are known."""

import pytest

from eigenforge._scaling.projection import (
    LONGEST_UNDER_GIL,
    Costs,
    Machine,
    critical_path,
    projected_time,
    totals,
    work,
)
from eigenforge._scaling.record import Loop, Pipeline, Serial, Steps, Stretch


def free(cores):
    return Machine(cores, Costs(0, 0, 0))


def kernel(seconds, name="f"):
    return Serial("kernel", name, seconds)


def loop(*times, threads=64):
    return Loop("loop", threads, [[kernel(time)] for time in times])


@pytest.mark.parametrize("cores", [1, 2, 8, 32])
def test_amdahls_law(cores):
    record = [kernel(4), loop(*[1] * 32)]
    assert (work(record), critical_path(record)) == (36, 5)
    assert projected_time(record, free(cores)) == 4 + 32 / cores


def test_tasks_are_taken_in_order_by_no_more_threads_than_asked_for():
    assert projected_time([loop(1, 1, 2)], free(2)) == 3
    assert projected_time([loop(2, 1, 1)], free(2)) == 2
    assert critical_path([loop(1, 1, 1, 1, threads=2)]) == 2


def test_python_in_tasks_is_serial_unless_it_is_long():
    def python(seconds):
        return [Loop("loop", 8, [[Serial("Python", "f", seconds)]] * 8)]

    assert critical_path(python(LONGEST_UNDER_GIL / 2)) == pytest.approx(4 * LONGEST_UNDER_GIL)
    assert critical_path(python(1)) == 1


def test_nested_loops_share_the_cores():
    record = [Loop("outer", 4, [[loop(1, 1, 1, 1)]] * 4)]
    assert (projected_time(record, free(4)), critical_path(record)) == (4, 1)


def test_a_step_waits_for_its_longest_part():
    record = [Steps("team", 4, 1, [[2], [1, 3, 1, 1]])]
    assert [projected_time(record, free(cores)) for cores in (1, 2, 4)] == [9, 6, 6]
    # One wake, three workers, and meetings of two and of four.
    assert projected_time(record, Machine(4, Costs(1000, 100, 10))) == 6 + 1000 + 300 + 30


def test_a_pipeline_waits_for_what_each_task_needs():
    tasks = [[Stretch(0, 3, False), Stretch(i, 1, True)] for i in range(8)]
    record = [Pipeline("team", 8, 0, tasks)]
    assert (work(record), critical_path(record)) == (32, 11)
    assert projected_time(record, free(2)) == 17


def test_sections_are_added_up_by_name_and_sorted_by_loss():
    record = [kernel(1, "short"), loop(8, 8, 8, 8), kernel(2, "long"), kernel(2, "long")]
    found = totals(record, free(4))
    assert [(x.name, x.calls, x.lost(4)) for x in found] == [
        ("long", 2, 3),
        ("short", 1, 0.75),
        ("loop", 1, 0),
    ]
