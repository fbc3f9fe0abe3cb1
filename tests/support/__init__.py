"""What the tests share: data, matrices, the accuracy check and subprocesses."""

import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import eigenforge as ef
from support.public_data import absence, data_folder

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
DTYPES = ("float32", "float64", "complex64", "complex128")
REAL_DTYPES = DTYPES[:2]
LIMIT = 20
BASELINES = ("lapack", "mkl")

needs_mkl = pytest.mark.skipif(
    not any(metadata.distributions(name="mkl")), reason="the mkl package is not installed"
)


def shared_file(name):
    """The path of a file of the public data. The test is skipped if it is absent."""
    __tracebackhide__ = True  # The skip is reported at the test.
    path = data_folder() / name
    if not path.is_file():
        pytest.skip(absence(name))
    return path


def shared_files(pattern):
    """Parameters for the files of the public data that match; one skipped one if none does."""
    found = [pytest.param(path, id=path.name) for path in sorted(data_folder().glob(pattern))]
    return found or [pytest.param(None, marks=pytest.mark.skip(absence(pattern)), id="absent")]


def read_stcollection(path):
    """The diagonal and the off-diagonal of a .dat file."""
    words = path.read_text().upper().replace("D", "E").split()
    n = int(words[0])
    table = np.array(words[1 : 1 + 3 * n], float).reshape(n, 3)
    return table[:, 1].copy(), table[:-1, 2].copy()


def _cases(name, problem):
    entries = json.loads((ROOT / "tests" / "data" / name).read_text())
    chosen = [entry for entry in entries if entry["problem"] == problem]
    for entry in chosen:
        if "a" in entry:
            entry["a"] = np.array(entry["a"], entry.get("dtype", "float64"))
        if "a_imag" in entry:
            entry["a"].imag = entry.pop("a_imag")
    return [pytest.param(entry, id=entry["id"]) for entry in chosen]


def hard_cases(problem):
    """Parameters for the matrices that broke other libraries: dictionaries with an array "a"."""
    return _cases("hard-cases.json", problem)


def worked_examples(problem):
    """Parameters for the examples with known answers, as in `hard_cases`."""
    return _cases("worked-examples.json", problem)


def method_names(problem):
    return [method.name for method in ef.methods(problem)]


def unconditional_names(problem):
    """The methods that have to converge for any input."""
    return [method.name for method in ef.methods(problem) if not method.conditional]


def blas_threads():
    """The thread counts of NumPy's and SciPy's BLAS. The baseline's MKL is set at each call."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    others = [pool for pool in pools if pool["internal_api"] != "mkl"]
    return {pool["num_threads"] for pool in others or pools}


def eps(dtype):
    return float(np.finfo(dtype).eps)


def normal(shape, dtype="float64", seed=0):
    """An array of standard normal parts."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def assert_accurate(result, *inputs, problem=None):
    """The scaled residual and orthogonality are below the limit. Returns them."""
    accuracy = ef.accuracy(result, *inputs, problem=problem)
    assert all(error is None or error < LIMIT for error in accuracy), accuracy
    return accuracy


def assert_close(actual, expected, n=1):
    """The largest error is below the limit, in units of n ε times the largest expected entry."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    size = max(float(np.abs(expected).max(initial=0)), float(np.finfo(actual.dtype).tiny))
    error = float(np.abs(actual.astype(complex) - expected).max(initial=0))
    scaled = error / size / (max(n, 1) * eps(actual.dtype))
    assert scaled < LIMIT, f"scaled error {scaled:.3g}"


def run_python(*arguments, env=None, cwd=None, check=True, timeout=900):
    """Run this interpreter. `env` is added to the environment, and None there removes a name."""
    merged = {**os.environ, **(env or {})}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env={name: str(value) for name, value in merged.items() if value is not None},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done
