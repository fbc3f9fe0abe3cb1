"""The second baseline: its results, its threads, and installs that are absent or broken."""

import os
import pickle
import sys

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.lapack import hermitian, mkl_routines, mkl_runtime
from support import DTYPES, assert_accurate, assert_close, needs_mkl, normal, run_python

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it looks at Linux's libraries")
LIBRARIES = ["libmkl_rt.so.3", "libmkl_core.so.3"]


def install(folder, package, files):
    """A distribution that lists these files as four bytes long, and has those with content."""
    info = folder / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "RECORD").write_text("".join(f"{name},,4\n" for name in files))
    for name, content in files.items():
        if content is not None:
            (folder / name).write_text(content)


@needs_mkl
def test_it_serves_every_problem_that_lapack_does():
    def offers(name):
        return {m.problem: (m.dtypes, m.options, m.stacks) for m in ef.methods() if m.name == name}

    assert offers("mkl") == offers("lapack")


@needs_mkl
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 70])
def test_its_results_are_accurate(dtype, n):
    a, tall = normal((n, n), dtype), normal((n + 9, n), dtype)
    h, b, j = a + a.conj().T, normal((n + 9, 2), dtype), np.sign(normal(n + 9))
    d, e = normal(n, a.real.dtype), normal(n - 1, a.real.dtype)
    cases = [
        *((call, h) for call in ("eigh", "tridiagonalize")),
        *((call, a) for call in ("eig", "schur", "hessenberg")),
        *((call, x) for call in ("svd", "qr", "bidiagonalize") for x in (tall, tall.T)),
        *((call, d, e) for call in ("eigh_tridiagonal", "svd_bidiagonal")),
        ("eigh_update", *ef.eigh(h, method="lapack"), a[0], 0.5),
        ("eigh_factored", tall, j),
        ("lstsq", tall, b),
    ]
    for call, *inputs in cases:
        assert_accurate(getattr(ef, call)(*inputs, method="mkl"), *inputs)
    assert_accurate(ef.qr(tall, pivoting=True, method="mkl"), tall)


@needs_mkl
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_fallback_of_the_svd(dtype):
    a = normal((7, 4), dtype)
    u, s, vh = mkl_routines.gesvd(a, True)
    assert_close(u * s @ vh, a, 7)
    assert_close(mkl_routines.gesvd(a, False)[1], s, 7)


@needs_mkl
def test_its_operator_can_be_pickled():
    q = hermitian.tridiagonalize(ef.gallery.matrix("random", 9), library=mkl_routines)[2]
    assert_close(pickle.loads(pickle.dumps(q)).form(), q.form())


@needs_mkl
def test_it_has_our_threads_only_during_a_call(threads):
    current = mkl_runtime.load().MKL_Get_Max_Threads
    before = current()
    for count in range(1, min(before, 2) + 1):
        threads(count)
        assert mkl_runtime.threaded(current) == count
        assert current() == before
    threads(1)
    with pytest.raises(ZeroDivisionError):
        mkl_runtime.threaded(divmod, 1, 0)
    assert current() == before


@needs_mkl
@linux_only
def test_it_loads_late_disturbs_no_blas_and_survives_a_fork():
    script = """
import os, signal
import numpy as np, scipy.linalg, threadpoolctl
import eigenforge as ef

def others():
    found = threadpoolctl.threadpool_info()
    return {x["filepath"]: x["num_threads"] for x in found if x["internal_api"] == "openblas"}

def solve():
    assert np.allclose(ef.eigvalsh(a, method="mkl"), expected)

a = ef.gallery.matrix("random", 300)
expected, before = scipy.linalg.eigvalsh(a), others()
ef.eigvalsh(a, method="lapack")
assert "libmkl" not in open("/proc/self/maps").read()
ef.set_num_threads(2)
solve()
ef.set_num_threads(None)
count = ef.get_num_threads()
with threadpoolctl.ThreadpoolController().select(internal_api="mkl").limit(limits=1):
    assert ef.get_num_threads() == count
assert others() == before and (scipy.linalg.eigvalsh(a) == expected).all()
if os.fork() == 0:
    signal.alarm(120)
    solve()
    os._exit(0)
print(os.wait()[1])
"""
    done = run_python("-c", script, env={"MKL_INTERFACE_LAYER": "ILP64"})
    assert done.stdout == "0\n"


def test_without_the_package_there_is_no_such_method(monkeypatch):
    from eigenforge_plugins import lapack

    monkeypatch.setattr(sys, "path", [])
    methods = [*lapack.eigenforge_solvers(), *lapack.eigenforge_transformations()]
    assert {method.name for method in methods} == {"lapack"}


@linux_only
@pytest.mark.parametrize(
    ("files", "openmp", "reason"),
    [
        ({}, "junk", "mkl does not list its libraries"),
        (dict(zip(LIBRARIES, ["junk", None], strict=True)), "junk", "libmkl_core.so.3 is missing"),
        (dict(zip(LIBRARIES, ["junk", "j"], strict=True)), "junk", "cut short"),
        (dict.fromkeys(LIBRARIES, "junk"), None, "libiomp5.so is missing"),
        (dict.fromkeys(LIBRARIES, "junk"), "junk", "libmkl_rt.so.3"),
    ],
)
def test_a_broken_install_is_a_clear_error(files, openmp, reason, tmp_path, monkeypatch):
    install(tmp_path, "mkl", files)
    install(tmp_path, "intel-openmp", {"libiomp5.so": openmp})
    monkeypatch.syspath_prepend(os.fspath(tmp_path))
    with pytest.raises(ef.MethodError, match=f"MKL is installed but .*{reason}.*reinstall mkl"):
        mkl_runtime.load.__wrapped__()
