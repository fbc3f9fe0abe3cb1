"""With every method precompiled, no built-in call compiles.

The wheel is built for this processor's level, unless EIGENFORGE_TEST_WHEEL names one.
"""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import ROOT, run_python
from support.packaging import (
    build_wheel,
    copy_source,
    install,
    needs_builder,
    needs_precompiling,
    nothing_to_compile_with,
)

pytestmark = [pytest.mark.slow, needs_builder, needs_precompiling]

CONFORMANCE = """
import json, sys
import eigenforge as ef
from eigenforge.testing import check_method

methods = [x for x in ef.methods() if x.name != "mkl"][int(sys.argv[1]) :: 2]
outcomes = [outcome for method in methods for outcome in check_method(method, raises=False)]
assert len(outcomes) > 400 and "numba" not in sys.modules
print(json.dumps([str(outcome) for outcome in outcomes if outcome.status == "failed"]))
"""
# Other mixtures of shape, family, layout and keywords than the build has seen.
MIXTURES = """
import json, sys
import eigenforge as ef
from eigenforge._warmup import exercises, plans

dtypes = [["float32", "complex128"], ["float64", "complex64"]][int(sys.argv[1])]
chosen = [x._replace(seed=1) for x in plans.for_every_method(ef.calls(), dtypes)]
failures = {str(x): exercises.perform(x) for x in chosen if x.method == "auto"}
print(json.dumps([f"{name}: {reason}" for name, reason in failures.items() if reason]))
"""
MISSING = """
import json
from support.kernels import called_from_python
from eigenforge.kernels._jit import precompiled

lines = (precompiled.ROOT / precompiled.CONTENTS).read_text().splitlines()
names = {f"{kernel.__module__}.{kernel.__name__}" for kernel in called_from_python()}
assert len(names) > 100
missing = sorted(names - {line.partition("(")[0] for line in lines})
for single, double in ("float32[", "float64["), ("complex64[", "complex128["):
    singles, doubles = ({x.partition("(")[0] for x in lines if y in x} for y in (single, double))
    missing += [f"{name} in double precision" for name in singles - doubles]
print(json.dumps(missing))
"""


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    wheel = os.environ.get("EIGENFORGE_TEST_WHEEL") or build_wheel(
        copy_source(tmp_path_factory.mktemp("source")), tmp_path_factory.mktemp("wheel"), "all"
    )
    assert os.path.getsize(wheel) <= 50 * 10**6
    return nothing_to_compile_with(install(wheel, tmp_path_factory.mktemp("site")))


@pytest.mark.parametrize("script", [CONFORMANCE, MIXTURES], ids=["conformance", "mixtures"])
def test_nothing_compiles(script, settings):
    with ThreadPoolExecutor(2) as executor:
        runs = executor.map(lambda half: run_python("-c", script, half, env=settings), range(2))
    assert [failure for done in runs for failure in json.loads(done.stdout)] == []


def test_no_kernel_is_missed(settings):
    """One that only a rare or huge input reaches needs `warmup_orders` or a `size_limit`."""
    assert json.loads(run_python("-c", MISSING, env=settings, cwd=ROOT / "tests").stdout) == []
