"""The limit on each kind of BLAS: imitations of them all, and the real MKL."""

import importlib.machinery
import itertools
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import threadpoolctl

import eigenforge as ef
from eigenforge._pool import controls, cores, limit, loading, serial_blas, share
from support import needs_mkl, run_python

PER_THREAD = ["mkl", "openblas-openmp", "accelerate", "unknown-per-thread"]
KINDS = [*PER_THREAD, "openblas", "openblas-openmp-windows", "unknown"]


class Symbols(dict):
    def __missing__(self, name):
        raise AttributeError(name)


class Fake:
    """A library, and threadpoolctl's controller of it. A setting of 0 means the default."""

    def __init__(self, kind):
        self.filepath, self.internal_api = kind, kind.partition("-")[0]
        self.threading_layer = "openmp" if "openmp" in kind else "pthreads"
        self.state, self.default = threading.local() if kind in PER_THREAD else SimpleNamespace(), 8
        get, swap = self.get_num_threads, self.set_num_threads
        self.dynlib = Symbols(
            {
                "mkl": {"MKL_Get_Max_Threads": get, "MKL_Set_Num_Threads_Local": swap},
                "openblas-openmp": {"omp_get_max_threads": get, "omp_set_num_threads": swap},
                "accelerate": {"BLASGetThreading": lambda: get() == 1, "BLASSetThreading": swap},
            }.get(kind, {"openblas_get_num_threads64_": get, "openblas_set_num_threads64_": swap})
        )

    def get_num_threads(self):
        return getattr(self.state, "count", 0) or self.default

    def set_num_threads(self, count):
        before, self.state.count = getattr(self.state, "count", 0), count
        return before


@pytest.fixture
def load(monkeypatch):
    """A fresh process on 64 cores, and a function that loads an imitation into it."""
    loaded = []

    def add(kind):
        fake = Fake(kind)
        if kind == "accelerate":
            monkeypatch.setattr(controls, "loaded_accelerate", lambda: fake.dynlib)
        else:
            loaded.append(fake)
        file = "fake" + importlib.machinery.EXTENSION_SUFFIXES[0]
        monkeypatch.setitem(sys.modules, f"uses_{kind}", SimpleNamespace(__file__=file))
        return fake

    found = SimpleNamespace(select=lambda **_: SimpleNamespace(lib_controllers=loaded))
    monkeypatch.setattr(threadpoolctl, "ThreadpoolController", lambda: found)
    monkeypatch.setattr(controls, "loaded_accelerate", lambda: None)
    monkeypatch.setattr(controls, "_keeping_the_gil", lambda symbols: symbols)
    monkeypatch.setattr(loading, "mark", lambda _: loading.ImportMark())
    monkeypatch.setattr(cores, "available", lambda: 64)
    fresh = {"_first": None, "_latest": None, "_process": limit._Hold(), "_thread": limit._Local()}
    for name, value in fresh.items():
        monkeypatch.setattr(limit, name, value)
    for name in ("EIGENFORGE_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    return add


def on_both_threads(look):
    """What the caller and a worker see."""
    meeting, seen = threading.Barrier(2), []

    def member(_):
        meeting.wait(60)
        seen.append(look())

    share(member, 2, meeting.abort)
    return seen


@pytest.mark.parametrize("kind", KINDS)
def test_workers_call_serial_blas_and_see_the_callers_count(kind, load):
    blas = load(kind)
    blas.set_num_threads(3)
    expected = 64 if kind == "accelerate" else 3

    def look():
        with serial_blas():
            nested = ef.get_num_threads()
        return blas.get_num_threads(), nested, ef.get_num_threads()

    assert on_both_threads(look) == [(1, expected, expected)] * 2
    assert blas.get_num_threads() == (8 if kind == "accelerate" else 3)


@pytest.mark.parametrize("kind", KINDS)
def test_overlapping_callers_both_get_their_count_back(kind, load):
    blas, first, second = load(kind), serial_blas(), serial_blas()
    with ThreadPoolExecutor(1) as other:

        def counts():
            return blas.get_num_threads(), other.submit(blas.get_num_threads).result()

        with first:
            assert counts() == (1, 8 if kind in PER_THREAD else 1)
            other.submit(second.__enter__).result()
            assert counts() == (1, 1)
        assert counts() == (8 if kind in PER_THREAD else 1, 1)
        other.submit(second.__exit__).result()
        assert counts() == (8, 8)


def test_each_thread_has_its_own_count(load):
    load("mkl").set_num_threads(3)
    with serial_blas(), ThreadPoolExecutor(1) as other:
        assert (ef.get_num_threads(), other.submit(ef.get_num_threads).result()) == (3, 8)


def test_two_libraries_on_one_openmp(load):
    first, second = load("openblas-openmp"), load("unknown-per-thread")
    second.state = first.state
    with serial_blas():
        assert (first.get_num_threads(), ef.get_num_threads()) == (1, 8)
    assert first.get_num_threads() == 8


def test_a_limit_dropped_on_another_thread_is_lifted_by_the_next_call(load):
    blas, user = load("mkl"), serial_blas()
    user.__enter__()
    with ThreadPoolExecutor(1) as other:
        other.submit(user.__exit__).result()
        assert other.submit(blas.get_num_threads).result() == 8
    with serial_blas():
        assert ef.get_num_threads() == 8
    assert blas.get_num_threads() == 8


@pytest.mark.parametrize("kind", ["mkl", "openblas", "unknown"])
def test_a_late_library_is_limited_but_has_no_say(kind, load):
    early = load("openblas-openmp-windows")
    with serial_blas():
        late = load(kind)
        late.default = 2
        assert on_both_threads(late.get_num_threads) == [1, 1]
        assert ef.get_num_threads() == 8
    assert (early.get_num_threads(), late.get_num_threads(), ef.get_num_threads()) == (8, 2, 8)


def test_ctrl_c_at_any_line_leaves_no_limit(load):
    libraries = [load(kind) for kind in ("mkl", "openblas-openmp", "openblas")]
    ef.get_num_threads()

    def interrupt(frame, event, _):
        if frame.f_code.co_filename != limit.__file__ or frame.f_code.co_name == "__del__":
            return None
        # Python runs no signal handler between the body of a `with` and the release of its lock.
        if event == "line" and frame.f_code.co_name in ("__enter__", "__exit__"):
            return interrupt
        if next(steps) == stop:
            raise KeyboardInterrupt
        return interrupt

    tracer = sys.gettrace()
    for stop in itertools.count():  # noqa: B007  (`interrupt` reads it)
        steps = itertools.count()
        sys.settrace(interrupt)
        try:
            share(lambda _: None, 1, lambda: None)
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(tracer)
        assert [blas.get_num_threads() for blas in libraries] == [8, 8, 8]
        assert getattr(libraries[0].state, "count", 0) == 0
    assert stop > 40


@pytest.mark.parametrize("recent", [True, False])
@pytest.mark.parametrize("variable", ["VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"])
def test_accelerate_follows_the_environment(variable, recent, load, monkeypatch):
    blas = load("accelerate")
    if not recent:
        blas.dynlib.clear()
    assert ef.get_num_threads() == 64
    monkeypatch.setenv(variable, "3")
    assert on_both_threads(ef.get_num_threads) == [3, 3]


def test_a_dask_task_binds_only_its_own_thread(load, threads):
    pytest.importorskip("dask")
    from eigenforge.distributed._threads import one_thread

    blas = load("mkl")
    with ThreadPoolExecutor(1) as other, one_thread():
        assert other.submit(one_thread()(blas.get_num_threads)).result() == 1
        assert other.submit(ef.get_num_threads).result() == 8
        threads(5)
        assert (ef.get_num_threads(), blas.get_num_threads()) == (1, 1)
    assert (ef.get_num_threads(), blas.get_num_threads()) == (5, 8)


REAL_MKL = """
import ctypes, os, signal, sys, threading
from concurrent.futures import ThreadPoolExecutor
import threadpoolctl
import eigenforge as ef
from eigenforge._pool import serial_blas, share

scans, scan = [], threadpoolctl.ThreadpoolController.__init__
threadpoolctl.ThreadpoolController.__init__ = lambda self: scans.append(1) or scan(self)
late = sys.argv[2] == "late"
if late:
    share(lambda _: None, 2, lambda: None)
    import numpy.fft, _csv, _bz2  # Other libraries cause no new search.
    share(lambda _: None, 2, lambda: None)
mkl = ctypes.CDLL(sys.argv[1])
count = mkl.MKL_Get_Max_Threads
mkl.MKL_Set_Num_Threads(4)

meeting, seen = threading.Barrier(2), []
def member(_):
    meeting.wait(60)
    seen.append((count(), ef.get_num_threads()))
share(member, 2, meeting.abort)
assert seen == [(1, ef.get_num_threads())] * 2 and count() == 4, seen

with ThreadPoolExecutor(1) as other:
    second = serial_blas()
    with serial_blas():
        other.submit(second.__enter__).result()
    assert (count(), other.submit(count).result()) == (4, 1)
    other.submit(second.__exit__).result()
    mkl.MKL_Set_Num_Threads(3)  # Both follow the process's count again.
    assert (count(), other.submit(count).result()) == (3, 3)

with serial_blas():
    if os.fork() == 0:
        signal.alarm(120)
        restored = count() == 3
        share(member, 2, meeting.abort)
        os._exit(not (restored and seen[2:] == [(1, ef.get_num_threads())] * 2))
assert os.wait()[1] == 0
assert len(scans) == 1 + late and "scipy.linalg" not in sys.modules
"""


@needs_mkl
@pytest.mark.skipif(sys.platform != "linux", reason="it loads a library by ctypes, and forks")
@pytest.mark.parametrize("when", ["early", "late"])
def test_the_real_mkl(when):
    from eigenforge_plugins.lapack import mkl_runtime

    path = os.fspath(mkl_runtime._intact_files("mkl", mkl_runtime._ENTRY)[0])
    run_python("-c", REAL_MKL, path, when, env={"MKL_DYNAMIC": "FALSE"})
