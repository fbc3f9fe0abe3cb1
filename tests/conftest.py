"""Fixtures for every test."""

import os
import signal

import pytest
from hypothesis import HealthCheck, settings

import eigenforge as ef
from eigenforge.plugin import small
from eigenforge.plugin.registry import registry

# BLAS's threads would spin for up to 0.2 s after each call, and take a core from the other worker.
os.environ.setdefault("KMP_BLOCKTIME", "0")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

pytest.register_assert_rewrite("support")

OTHER_DTYPES = "float32", "complex64", "complex128"

# The same examples on every run, and no deadline, because the first one may compile a kernel.
settings.register_profile(
    "eigenforge",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("eigenforge")


def pytest_configure():
    """A shell's background job starts with Ctrl-C ignored, and so would its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """A wrong name for the folder of data is one error, and not one for each file of tests."""
    from support.public_data import data_folder

    try:
        data_folder()
    except NotADirectoryError as error:
        raise pytest.UsageError(error) from None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a sweep over dtypes, only float64 is quick: each other one compiles every kernel again."""
    for item in items:
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if any(isinstance(value, str) and value in OTHER_DTYPES for value in given):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def threads():
    """`ef.set_num_threads`, undone after the test."""
    yield ef.set_num_threads
    ef.set_num_threads(None)


@pytest.fixture
def general_path(monkeypatch):
    """No call goes to a method's kernel for small matrices."""
    monkeypatch.setattr(registry(), "plans", {})
    monkeypatch.setattr(small, "_new_plan", lambda *_: None)


@pytest.fixture
def register():
    """`ef.register`, undone after the test."""
    added = []

    def add(method):
        ef.register(method)
        added.append(method)
        return method

    yield add
    for method in reversed(added):
        if isinstance(method, ef.Problem):
            ef.unregister(method.name)
        else:
            ef.unregister(method.problem, method.name)


@pytest.fixture
def products(register):
    """The problems and methods of `support.products`, registered."""
    from support import products

    for problem in products.eigenforge_problems():
        register(problem)
    for method in products.eigenforge_solvers():
        register(method)
    return products
