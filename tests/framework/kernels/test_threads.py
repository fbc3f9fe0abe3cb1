"""The pool: sharing work, errors, concurrent callers, fork and BLAS's thread count."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import eigenforge as ef
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import my_parts, parallel_for, run_team, serial_blas, tiles
from support import blas_threads, run_python


@pytest.fixture
def two_blas_threads():
    ef.get_num_threads()  # Loads SciPy's BLAS.
    with threadpoolctl.threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no thread count to set")
        yield


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("length", [0, 1, 3, 100])
def test_tiles_cover_the_range_evenly(length, count):
    pieces = tiles(7, 7 + length, 9, count)
    assert [i for low, high in pieces for i in range(low, high)] == list(range(7, 7 + length))
    assert all(0 < high - low <= 9 for low, high in pieces)
    assert len(pieces) % count == 0 or len(pieces) == length


@pytest.mark.parametrize("count", [1, 2, 5])
def test_nested_loops_do_every_item_once(count):
    done = []
    parallel_for(
        lambda i: parallel_for(done.append, range(i, i + 10), count), range(0, 90, 10), count
    )
    assert sorted(done) == list(range(90))


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_on_any_thread_reaches_the_caller(in_caller, error, two_blas_threads):
    meeting, caller = threading.Barrier(2), threading.current_thread()

    def task(_):
        meeting.wait(60)
        if (threading.current_thread() is caller) == in_caller:
            raise error

    with pytest.raises(error):
        parallel_for(task, range(2), 2)
    assert blas_threads() == {2}


@kernel
def add_up_in_rounds(team, rank, shares, totals):
    for step in range(totals.size):
        for part in my_parts(team, rank, shares.size):
            shares[part] += part + 1
        for _ in my_parts(team, rank, 1):
            for part in range(shares.size):
                totals[step] += shares[part]


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_team_finishes_each_step_before_the_next(size):
    totals = np.zeros(200, np.int64)
    run_team(add_up_in_rounds, size, np.zeros(size, np.int64), totals)
    np.testing.assert_array_equal(totals, np.arange(1, 201) * size * (size + 1) // 2)


def test_the_last_user_restores_blas(two_blas_threads):
    first, second = serial_blas(), serial_blas()
    first.__enter__()
    with second:
        first.__exit__()
        assert blas_threads() == {1}
    assert blas_threads() == {2}


@pytest.mark.parametrize("enters_here", [True, False])
def test_any_thread_can_set_the_limit_and_any_other_lift_it(enters_here, two_blas_threads):
    user = serial_blas()
    with ThreadPoolExecutor(1) as executor:
        places = [lambda step: step(), lambda step: executor.submit(step).result()]
        enter, leave = places if enters_here else places[::-1]
        enter(user.__enter__)
        during = blas_threads()
        leave(user.__exit__)
        assert (during, blas_threads()) == ({1}, {2})


def test_concurrent_solves_equal_solitary_ones(threads, two_blas_threads):
    threads(2)
    jobs = [
        (ef.gallery.matrix("random", n, seed=n), method)
        for n in (20, 170, 210, 330)
        for method in ("cuppen", "tridiagonal-qr")
    ]

    def solve(job):
        return ef.eigh(job[0], method=job[1]).eigenvectors

    with ThreadPoolExecutor(4) as executor:
        together = list(executor.map(solve, jobs))
    assert blas_threads() == {2}
    for job, vectors in zip(jobs, together, strict=True):
        np.testing.assert_array_equal(vectors, solve(job))


def test_where_the_thread_count_comes_from(threads, monkeypatch):
    monkeypatch.delenv("EIGENFORGE_NUM_THREADS", raising=False)
    ef.get_num_threads()
    with threadpoolctl.threadpool_limits(1, "blas"):
        assert ef.get_num_threads() == 1
        monkeypatch.setenv("EIGENFORGE_NUM_THREADS", "nonsense")
        assert ef.get_num_threads() == 1
        monkeypatch.setenv("EIGENFORGE_NUM_THREADS", "3")
        assert ef.get_num_threads() == 3
        threads(5)
        assert ef.get_num_threads() == 5


@pytest.mark.parametrize(("count", "error"), [(0, ValueError), (1.5, TypeError), (True, TypeError)])
def test_bad_thread_counts(count, error):
    with pytest.raises(error, match="count"):
        ef.set_num_threads(count)


FORK = """
import os, signal, threading, threadpoolctl
import eigenforge as ef
from eigenforge.kernels.threads import parallel_for, serial_blas

ef.set_num_threads(2)
a = ef.gallery.matrix("random", 330)
expected = ef.eigh(a).eigenvectors
before = threadpoolctl.threadpool_info()
with serial_blas():
    if os.fork() == 0:
        signal.alarm(300)
        meeting = threading.Barrier(2)
        parallel_for(lambda _: meeting.wait(60), range(2), 2)
        print((ef.eigh(a).eigenvectors == expected).all(), flush=True)
        print(threadpoolctl.threadpool_info() == before, flush=True)
        os._exit(0)
print(os.wait()[1])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_has_workers_and_blas_of_its_own():
    assert run_python("-c", FORK).stdout.split() == ["True", "True", "0"]
