"""Every family under many threads, in child processes, and under limits on the threads."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl

import eigenforge as ef
from support import workload

CHILD = """
import json, multiprocessing, sys, threading, warnings
import eigenforge as ef
from support import workload

def keep_solving():
    while not stop.is_set():
        workload.fingerprint("eigh")
        busy.set()

# The child is made in the middle of a solve, which Python rightly calls a risk.
warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
ef.set_num_threads(2)
before, busy, stop = workload.blas_threads(), threading.Event(), threading.Event()
solver = threading.Thread(target=keep_solving)
solver.start()
busy.wait()
try:
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        stop.set()
        results = pool.apply_async(workload.fingerprints).get(300)
        print(json.dumps([results, pool.apply(workload.blas_threads) == before]))
finally:
    stop.set()
    solver.join()
"""

SHARES = """
import json, os, threading, time
import threadpoolctl, eigenforge as ef
from support import workload

def others():
    return time.process_time() - time.thread_time()

def wait_for_blas_to_stop_spinning():
    for _ in range(100):
        start = others()
        time.sleep(0.05)
        if others() - start < 1e-3:
            return

def shares():
    '''For each call, the processor time of all other threads over that of the caller.'''
    wait_for_blas_to_stop_spinning()
    found = {}
    for name in workload.CALLS:
        start, own = others(), time.thread_time()
        workload.fingerprint(name)
        found[name] = (others() - start) / (time.thread_time() - own)
    return found

def load_kernels():
    for name in workload.CALLS:
        workload.fingerprint(name)

def workers():
    return threading.active_count() - 1
"""
BY_OPENMP = SHARES + "load_kernels(); print(json.dumps([shares(), workers()]))"
BY_THE_OTHERS = (
    SHARES
    + """
found = {}
with threadpoolctl.threadpool_limits(1):  # As a script would, before SciPy's BLAS is loaded.
    load_kernels()
    found["threadpoolctl"] = shares(), workers()
os.environ["EIGENFORGE_NUM_THREADS"] = "1"
found["EIGENFORGE_NUM_THREADS"] = shares(), workers()
del os.environ["EIGENFORGE_NUM_THREADS"]
ef.set_num_threads(1)
found["set_num_threads"] = shares(), workers()
ef.set_num_threads(3)
found["three"] = shares(), workers()
print(json.dumps(found))
"""
)
NO_LIMITS = dict.fromkeys(
    f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "EIGENFORGE")
)
# A second thread that works takes 0.3 or more; the two clocks differ by about 0.001.
IDLE = 0.05


def test_calls_from_many_threads_equal_solitary_ones(expected, threads):
    threads(2)
    before, names = workload.blas_threads(), list(workload.CALLS) * 3
    with ThreadPoolExecutor(8) as executor:
        together = list(zip(names, executor.map(workload.fingerprint, names), strict=True))
    assert together == [(name, expected[name]) for name in names]
    assert workload.blas_threads() == before


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_child_process_gets_the_same_results(start, expected, report):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {start}")
    assert report(CHILD, start) == [expected, True]


def assert_alone(shares, workers):
    assert {name: share for name, share in shares.items() if share > IDLE} == {}
    assert workers == 0


def test_omp_num_threads_leaves_one_thread_working(report):
    assert_alone(*report(BY_OPENMP, **NO_LIMITS | {"OMP_NUM_THREADS": 1}))


@pytest.fixture(scope="module")
def limited(report):
    return report(BY_THE_OTHERS, **NO_LIMITS)


@pytest.mark.parametrize("limit", ["threadpoolctl", "EIGENFORGE_NUM_THREADS", "set_num_threads"])
def test_a_limit_leaves_one_thread_working(limit, limited):
    assert_alone(*limited[limit])


def test_three_threads_are_the_caller_and_two_workers(limited):
    shares, workers = limited["three"]
    assert workers == 2
    assert max(shares.values()) > IDLE


@pytest.mark.parametrize("count", [1, 3])
def test_blas_keeps_its_count_after_a_result_or_an_error(count, threads):
    threads(2)
    a = workload.matrix()
    workload.blas_threads()
    with threadpoolctl.threadpool_limits(count, "blas"):
        before = workload.blas_threads()
        for name, call in workload.CALLS.items():
            call(a)
            assert workload.blas_threads() == before, name
        with pytest.raises(ef.ConvergenceError):
            ef.eig(a, max_iterations=1)
        assert workload.blas_threads() == before
