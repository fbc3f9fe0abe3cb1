"""What a record holds, with a clock that only the solve moves."""

import signal

import numpy as np
import pytest

import eigenforge as ef
from eigenforge._pool import this_thread
from eigenforge._scaling import projection, recording
from eigenforge._scaling.record import Loop, Pipeline, Steps
from eigenforge.kernels._jit.kernel import Kernel, instances
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import (
    await_turns,
    end_turn,
    my_parts,
    next_turn,
    parallel_for,
    run_team,
)


@pytest.fixture
def now(monkeypatch):
    time = np.zeros(1)
    monkeypatch.setattr(recording, "clock", lambda: float(time[0]))
    return time


@kernel
def in_steps(team, rank, now):
    now[0] += 100
    for _ in my_parts(team, rank, 1):
        now[0] += 7
    for part in my_parts(team, rank, 3):
        now[0] += part + 1
    now[0] += 200


@kernel
def in_turns(team, rank, now):
    now[0] += 100
    task = next_turn(team)
    while task < 8:
        now[0] += 3
        await_turns(team, task)
        now[0] += 1
        end_turn(team)
        task = next_turn(team)


def only(kind, record):
    [section] = (x for x in record if isinstance(x, kind))
    return section


def test_steps_and_their_parts(now):
    steps = only(Steps, recording.record(lambda: run_team(in_steps, 3, now), 3))
    assert steps.name.endswith("in_steps")
    assert steps[1:] == (3, 300, [[7], [1, 2, 3]])


def test_a_pipeline_and_its_dependencies(now):
    pipeline = only(Pipeline, recording.record(lambda: run_team(in_turns, 8, now), 8))
    assert (projection.work([pipeline]), projection.critical_path([pipeline])) == (132, 111)


def test_loops_nest_and_are_named_by_their_caller(now):
    def solve():
        now[0] += 5
        parallel_for(
            lambda _: parallel_for(now.__iadd__, [1, 2], 2), range(4), ef.get_num_threads()
        )
        parallel_for(now.__iadd__, [10, 10], 1)

    record = recording.record(solve, 16)
    loop = only(Loop, record)
    assert loop.name.endswith("test_loops_nest_and_are_named_by_their_caller")
    assert (loop.threads, len(loop.tasks)) == (16, 4)
    assert (projection.work(record), projection.critical_path(record)) == (37, 27)


@pytest.mark.parametrize("count", [1, 3, 32])
def test_a_recorded_solve_is_the_real_one(count, threads):
    a, found = ef.gallery.matrix("random", 400), []
    threads(count)
    expected = ef.eigh(a).eigenvectors
    threads(None)
    heads = [(each, each.func) for each in instances]
    record = recording.record(lambda: found.append(ef.eigh(a).eigenvectors), count)
    np.testing.assert_array_equal(found[0], expected)
    assert any(isinstance(section, Steps) for section in record) == (count > 1)
    assert any(section[0] == "kernel" for section in record)
    assert all(each.func is head for each, head in heads)


def test_recorded_kernels_are_called_as_directly_as_others(monkeypatch):
    a, looked_up, find = ef.gallery.matrix("random", 400), [], Kernel._find
    monkeypatch.setattr(Kernel, "_find", lambda *given: looked_up.append(given) or find(*given))
    with recording.cut_up_for(3):
        ef.eigh(a)
        looked_up.clear()
        ef.eigh(a)
    usual = len(looked_up)
    recording.record(lambda: ef.eigh(a), 3)
    assert len(looked_up) == 2 * usual


def test_ctrl_c_inside_a_team_ends_the_recording(now, monkeypatch):
    def clock():
        if now[0] == 107:
            signal.raise_signal(signal.SIGINT)
        return 0.0

    monkeypatch.setattr(recording, "clock", clock)
    with pytest.raises(KeyboardInterrupt):
        recording.record(lambda: run_team(in_steps, 3, now), 3)
    assert (this_thread.recorder, this_thread.count) == (None, None)
