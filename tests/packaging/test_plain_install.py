"""A plain install gives its first answer without compiling, and runs only its own code."""

import json
import shutil
import zipfile

import pytest
from packaging.tags import sys_tags
from packaging.utils import parse_wheel_filename

from eigenforge.kernels._jit import target
from support import run_python
from support.packaging import (
    KERNELS,
    build_wheel,
    copy_source,
    install,
    needs_builder,
    needs_precompiling,
    nothing_to_compile_with,
    pip,
)

pytestmark = [pytest.mark.slow, needs_builder, needs_precompiling]

MAIN_CALLS = """
import hashlib, json, sys
import numpy as np
import eigenforge as ef

bits = hashlib.sha256()
for n in 2, 30, 130, 500:
    a = np.random.default_rng(n).standard_normal((n, n))
    results = [ef.eigh(a + a.T), ef.svd(a), ef.svd(a[:, ::2], False), ef.qr(a), ef.eig(a)]
    results += [ef.qr(a.T, "r"), ef.qr(a, pivoting=True), ef.lstsq(a[:, ::2], a[0])[:2]]
    results += [[ef.eigvalsh(a + a.T), ef.svdvals(a), ef.eigvals(a)]]
    for part in (part for result in results for part in result):
        bits.update(part.tobytes())
print(json.dumps([bits.hexdigest(), "numba" in sys.modules, "scipy.linalg" in sys.modules]))
"""
ONE_KERNEL = """
import numpy as np
from eigenforge.conventions import passes

w, ordered, none = np.array([[2.0, 1.0]]), np.empty((1, 2)), np.empty((0, 0, 0))
passes.sort_eigenpairs(w, none, ordered, none)
assert ordered.tolist() == [[1, 2]]
print(*passes.sort_eigenpairs.origins.values())
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return copy_source(tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    return build_wheel(source, tmp_path_factory.mktemp("wheel"), None)


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("site"))


@pytest.fixture
def own_site(site, tmp_path):
    return shutil.copytree(site, tmp_path / "site")


def origin(site, **env):
    return run_python("-c", ONE_KERNEL, env={"PYTHONPATH": site, **env}).stdout.strip()


def info(site, **env):
    done = run_python("-m", "eigenforge", "info", "--json", env={"PYTHONPATH": site, **env})
    return json.loads(done.stdout)


def test_the_wheel_is_for_this_platform(wheel):
    (tag,) = parse_wheel_filename(wheel.name)[3]
    assert tag.platform != "any" and tag in set(sys_tags())
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/WHEEL"))
        assert b"Root-Is-Purelib: false" in archive.read(name)


def test_the_main_calls_need_no_compiler_and_give_the_same_bits(site):
    installed = run_python("-c", MAIN_CALLS, env=nothing_to_compile_with(site))
    bits, *imported = json.loads(installed.stdout)
    assert installed.stderr == "" and imported == [False, False]
    assert bits == json.loads(run_python("-c", MAIN_CALLS).stdout)[0]


def test_other_calls_still_compile(site):
    script = "import eigenforge as ef; print(ef.eigvalsh([[2, 1j], [-1j, 2]]).round(9))"
    assert run_python("-c", script, env={"PYTHONPATH": site}).stdout == "[1. 3.]\n"


def test_info_says_where_the_kernels_come_from(site):
    found = info(site)
    assert found["processor_level"] == target.TARGET.cpu and found["threads"] >= 1
    assert found["precompiled_kernels"].endswith(f"in {site / KERNELS / target.TARGET.cpu}")
    text = run_python("-m", "eigenforge", "info").stdout
    assert all(word in text for word in ("numba", "BLAS", "threads", "processor level", "cached"))


def test_stale_kernels_are_not_run(own_site):
    assert origin(own_site) == "precompiled"
    path = own_site / "eigenforge" / "conventions" / "passes.py"
    path.write_text(path.read_text("utf-8") + "# An edit.\n", "utf-8")
    assert origin(own_site) in ("cache", "compiled")
    assert "not used: stale" in info(own_site)["precompiled_kernels"]


@pytest.mark.parametrize("damage", ["flip", "cut", "swap"])
def test_damaged_kernels_are_not_run(damage, own_site):
    other = next((own_site / KERNELS).glob("*/mirror_triangle-*")).read_bytes()
    for path in (own_site / KERNELS).glob("*/sort_eigenpairs-*"):
        content = path.read_bytes()
        flipped = content[:-999] + bytes([content[-999] ^ 1]) + content[-998:]
        path.write_bytes({"flip": flipped, "cut": content[:100], "swap": other}[damage])
    assert origin(own_site) in ("cache", "compiled")


@pytest.mark.skipif(len(target.runnable_levels()) < 2, reason="this processor has only one level")
def test_kernels_of_another_level_are_not_run(own_site):
    lower = {"EIGENFORGE_CPU_LEVEL": "x86-64-v3"}
    assert "only for x86-64-v4" in info(own_site, **lower)["precompiled_kernels"]
    (own_site / KERNELS / "x86-64-v4").rename(own_site / KERNELS / "x86-64-v3")
    assert origin(own_site, **lower) in ("cache", "compiled")


def test_a_setting_of_the_compiler_is_obeyed(site):
    assert origin(site, NUMBA_BOUNDSCHECK=1) in ("cache", "compiled")


def test_the_install_succeeds_where_nothing_can_be_compiled(source, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no compiler for this machine')")
    broken = {"PYTHONPATH": tmp_path, "EIGENFORGE_CACHE_DIR": tmp_path / "cache"}
    assert build_wheel(source, tmp_path, None, **broken).name.endswith("py3-none-any.whl")


def test_a_misspelt_setting_stops_the_build(source, tmp_path):
    done = pip("wheel", "--wheel-dir", tmp_path, source, precompile="al", check=False)
    assert done.returncode != 0 and "EIGENFORGE_PRECOMPILE must be one of" in done.stderr
