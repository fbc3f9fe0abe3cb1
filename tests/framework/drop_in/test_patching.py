"""Patching and unpatching, and which calls come here."""

import inspect
import pickle
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import dask.array
import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import eigh as bound_before

import eigenforge as ef
from eigenforge import _pool, _progress
from eigenforge.drop_in import attempts, coverage, diverting, patching
from eigenforge.kernels._jit import compiling
from support import assert_close, normal, run_python

SMALL, LARGE = np.array([[2.0, 1], [1, 2]]), ef.gallery.matrix("random", 200)


@pytest.fixture
def mine(register, outcomes):
    """The orders that the method "mine" has met. It calls NumPy, as a first plugin might."""
    orders = []

    def solve(a, *, vectors):
        orders.append(len(a))
        return np.linalg.eigh(a)

    register(ef.Solver("mine", "eigh", solve, dtypes=["float64"]))
    return orders


def test_every_name_follows_and_the_functions_stay_what_they_were(mine):
    function = inspect.unwrap(bound_before)
    before = function.__code__, inspect.signature(bound_before), bound_before.__doc__
    with ef.patch(eigh="mine"):
        from scipy.linalg import eigvalsh as bound_meanwhile

        assert_close(bound_before(SMALL)[0], np.array([1.0, 3]))
        bound_meanwhile(np.eye(3))
        assert (inspect.signature(bound_before), bound_before.__doc__) == before[1:]
        assert pickle.loads(pickle.dumps(bound_meanwhile)) is bound_meanwhile
    bound_meanwhile(np.eye(4))
    assert mine == [2, 3] and function.__code__ is before[0]


def test_the_latest_patch_counts_in_whatever_order_they_end(mine, outcomes):
    outer, inner = ef.patch(eigh="mine"), ef.patch()
    np.linalg.eigh(SMALL)
    inner.__exit__()
    np.linalg.eigh(np.eye(3))
    with pytest.raises(KeyError), ef.patch(force=True):
        outer.__exit__()
        np.linalg.eigh(SMALL)
        raise KeyError
    np.linalg.eigh(LARGE)
    assert mine == [3] and outcomes == ["here", "here"]


def test_unpatch_ends_all(outcomes):
    with ef.patch(), ef.patch(force=True):
        ef.unpatch()
        np.linalg.eigh(LARGE)
    ef.unpatch()
    assert outcomes == []


def test_threads_patch_and_solve_at_once(outcomes):
    expected, code = np.linalg.eigvalsh(LARGE), inspect.unwrap(np.linalg.eigvalsh).__code__

    def work(_):
        with ef.patch(force=True):
            return np.linalg.eigvalsh(LARGE)

    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(work, range(24)):
            assert_close(found, expected, 200)
    assert outcomes == ["here"] * 24 and inspect.unwrap(np.linalg.eigvalsh).__code__ is code


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"eigh": "cupen"}, ef.UnknownMethodError, "did you mean 'cuppen'"),
        ({"egih": "cuppen"}, ValueError, "did you mean 'eigh'"),
        ({"eigh": 1}, TypeError, "name of a method"),
        ({"force": "yes"}, TypeError, "force"),
    ],
)
def test_a_bad_request_patches_nothing(outcomes, keywords, error, message):
    with pytest.raises(error, match=message):
        ef.patch(**keywords)
    np.linalg.eigh(LARGE)
    assert outcomes == []


@pytest.mark.parametrize(
    ("shape", "comes"),
    [((3, 3), False), ((200, 200), True), ((5000, 3, 3), True), ((4, 3, 3), False)],
)
def test_the_size_decides(outcomes, shape, comes):
    ef.eigh(a := normal(shape), "L")  # Compiled, if it was not.
    with ef.patch():
        np.linalg.eigh(a)
        np.linalg.eigh(a.tolist())
    assert outcomes == ["here", "here"] * comes


def test_a_method_for_values_alone(mine):
    with ef.patch(eigvalsh="mine"):
        scipy.linalg.eigh(SMALL)
        scipy.linalg.eigvalsh(np.eye(3))
    assert mine == [3]


def test_what_a_named_method_cannot_do_goes_to_the_original(mine, outcomes):
    with ef.patch(eigh="mine", svd="dqds", eig="lapack", qr="gram-schmidt-modified"):
        scipy.linalg.eigh(SMALL.astype(np.float32))
        np.linalg.svd(SMALL)
        scipy.linalg.eig(SMALL, left=True)
        assert np.isnan(np.linalg.eigh(SMALL * np.nan)[1]).any()
    assert outcomes[:2] == ["mine does not take float32", "dqds gives no vectors"]
    assert outcomes[3:] == [attempts.NOT_FINITE] and mine == []


def test_the_error_of_a_named_method_reaches_the_program(register, outcomes):
    register(ef.Solver("broken", "eigh", lambda a, *, vectors: 1 / 0))
    with ef.patch(eigh="broken"), pytest.raises(ZeroDivisionError):
        np.linalg.eigh(SMALL)
    assert _pool.this_thread.may_compile and not _progress.this_thread.hidden


def test_any_other_failure_of_ours_does_not(outcomes, monkeypatch):
    monkeypatch.setattr(ef, "eigh", lambda *_, **__: 1 / 0)
    with ef.patch(force=True):
        assert_close(np.linalg.eigh(SMALL)[0], np.array([1.0, 3]))
    assert outcomes == ["ours raised ZeroDivisionError"]


def test_methods_baselines_and_checks_reach_the_real_lapack(mine, outcomes):
    with ef.patch(force=True):
        ef.eigh(SMALL, method="mine")
        for call in ("eigh", "eigvalsh", "eig", "eigvals", "svd", "svdvals", "qr", "schur"):
            assert ef.accuracy(getattr(ef, call)(SMALL, method="lapack"), SMALL, problem=call).ok
    assert outcomes == [] and mine == [2]


def test_other_arrays_keep_their_own_functions(outcomes):
    class Other:
        def __array_function__(self, function, types, arguments, keywords):
            return {bound_before: "its own"}[function]

    with ef.patch(force=True):
        assert np.linalg.eigh(Other()) == "its own"
        q, _ = np.linalg.qr(dask.array.ones((8, 2), chunks=(4, 2)))
    assert isinstance(q, dask.array.Array)


def test_a_missing_kernel_is_neither_waited_for_nor_tried_again(outcomes, monkeypatch):
    tries, solve, permitted = [], ef.eigh, []

    def needing_a_kernel(a, *arguments, **keywords):
        tries.append(len(a))
        other = threading.Thread(target=lambda: permitted.append(_pool.this_thread.may_compile))
        other.start()
        other.join()
        compiling.require_permission("kernel", "()")
        return solve(a, *arguments, **keywords)

    monkeypatch.setattr(ef, "eigh", needing_a_kernel)
    monkeypatch.delenv("EIGENFORGE_COMPILE", raising=False)
    with ef.patch():
        for n in (200, 200, 190):
            assert ef.accuracy(np.linalg.eigh(LARGE[:n, :n]), LARGE[:n, :n], problem="eigh").ok
    assert outcomes == ["not compiled for float64; see eigenforge warmup"] * 3 and tries == [200]
    for request in ({"force": True}, {"eigh": "cuppen"}):
        with ef.patch(**request):
            np.linalg.eigh(LARGE)
    assert outcomes[3:] == ["here", "here"] and permitted == [True] * 3


@pytest.mark.parametrize("allowed", [False, True])
def test_workers_take_over_the_permission_to_compile(allowed, monkeypatch):
    both, seen = threading.Barrier(2, timeout=60), []

    def member(rank):
        both.wait()
        seen.append(_pool.this_thread.may_compile)

    monkeypatch.setattr(_pool.this_thread, "may_compile", allowed)
    _pool.share(member, 2, both.abort)
    assert seen == [allowed] * 2


def test_every_covered_function_of_the_installed_libraries_is_known(outcomes):
    with ef.patch():
        assert patching.left_alone() == []
    for library, functions in coverage.COVERED.items():
        for name in (f"{library}.{function}" for function in functions):
            assert attempts._adapter(name)[1] == patching._routes[name].diversion.parameters.keys()


def test_a_newer_library_gets_the_calls_that_use_its_novelties():
    parameters = inspect.signature(lambda a, novel=None: None).parameters
    assert attempts._known(frozenset("a"), parameters, {"a": 1, "novel": None}) == {"a": 1}
    with pytest.raises(attempts.Declined, match="unsupported novel"):
        attempts._known(frozenset("a"), parameters, {"a": 1, "novel": 2})
    with pytest.raises(attempts.Declined, match="other parameters"):
        attempts._known(frozenset("ab"), parameters, {"a": 1, "novel": None})
    module = types.ModuleType("library")
    module.compiled, module.foreign = len, normal
    assert not any(diverting.implementation(module, x) for x in ("compiled", "foreign", "gone"))


def test_nothing_is_imported_or_patched_unasked_and_scipy_is_patched_when_it_comes():
    script = """if True:
        import importlib.util, sys
        import eigenforge as ef
        assert not any("drop_in" in name or "derived" in name for name in sys.modules)
        ef.register(ef.Solver("mine", "eigh", lambda a, *, vectors: ([5, 7], a)))
        ef.load_ipython_extension(None)
        assert "scipy.linalg" not in sys.modules and importlib.util.find_spec("scipy.linalg")
        with ef.patch(eigh="mine"):
            import scipy.linalg
            print(scipy.linalg.eigvalsh([[1, 0], [0, 2]]), type(scipy.linalg.__loader__).__name__)
        ef.unload_ipython_extension(None)
        print(scipy.linalg.eigh.__wrapped__.__code__.co_filename.endswith("_decomp.py"))
    """
    assert run_python("-c", script).stdout == "[5. 7.] SourceFileLoader\nTrue\n"
