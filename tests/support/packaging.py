"""Building and installing the working tree, without the network."""

import shutil
from importlib.util import find_spec

import pytest

from eigenforge.kernels._jit import loader
from eigenforge.kernels.compiler import cache_directory
from support import ROOT, run_python

OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
KERNELS = "eigenforge/kernels/_jit/machine-code"

needs_builder = pytest.mark.skipif(
    not (find_spec("hatchling") and find_spec("pip")), reason="building needs hatchling and pip"
)
needs_precompiling = pytest.mark.skipif(not loader.AVAILABLE, reason="nothing is precompiled here")


def copy_source(folder):
    """A copy of the working tree, so that what is tested need not be committed."""
    for name in ("framework", "plugins", "dashboards", "benchmarks", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    return folder


def pip(command, *arguments, precompile, check=True, **env):
    """With the tests' cache, so that nothing is compiled twice."""
    env = {"EIGENFORGE_PRECOMPILE": precompile, "EIGENFORGE_CACHE_DIR": cache_directory(), **env}
    return run_python(
        "-m", "pip", command, *OFFLINE, *arguments, env=env, check=check, timeout=3000
    )


def build_wheel(source, folder, precompile, **env):
    pip("wheel", "--wheel-dir", folder, source, precompile=precompile, **env)
    (path,) = folder.glob("*.whl")
    return path


def install(what, site, precompile=None):
    pip("install", "--target", site, what, precompile=precompile)
    return site


def nothing_to_compile_with(site):
    """Settings for an installed copy that has no compiler, no cache and no home to write to."""
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], site / "eigenforge" / "py.typed" / "home")
    unset = dict.fromkeys(["EIGENFORGE_CACHE_DIR", "NUMBA_CACHE_DIR"])
    return {"PYTHONPATH": site, "EIGENFORGE_COMPILE": 0, **nowhere, **unset}
