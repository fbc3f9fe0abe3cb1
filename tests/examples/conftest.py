"""Installing a plugin with pip, where only the test's own subprocesses see it."""

import functools
import subprocess

import pytest

from eigenforge.kernels.compiler import cache_directory
from support import run_python


@pytest.fixture(scope="session")
def install(tmp_path_factory):
    """Installs a project. Returns a function that runs ``python -m ...`` in its folder."""

    def install(project):
        target, home = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("home")
        # With the build backend at hand, pip needs no network.
        offline = "--no-deps", "--no-index", "--no-build-isolation"
        run_python("-m", "pip", "install", *offline, "--target", target, project)
        env = {
            "OMP_NUM_THREADS": 1,  # On small matrices, BLAS's threads only wait for each other.
            "PYTHONPATH": target,
            "ASV_PYTHONPATH": target,  # asv hides PYTHONPATH from its benchmarks.
            # asv writes to the home folder; the compiled kernels must stay where they are.
            "HOME": home,
            "EIGENFORGE_CACHE_DIR": cache_directory(),
        }
        return functools.partial(run_python, "-m", env=env, cwd=project)

    return install


@pytest.fixture(scope="session")
def commit():
    """Makes a folder a repository with one commit, as asv needs. Returns the hash."""

    def commit(folder):
        git = functools.partial(subprocess.check_output, cwd=folder, text=True)
        author = "-c", "user.name=Test", "-c", "user.email=test@example.invalid"
        git(["git", "init", "--quiet"])
        git(["git", "add", "."])
        git(["git", *author, "-c", "commit.gpgsign=false", "commit", "--quiet", "-m", "Start"])
        return git(["git", "rev-parse", "HEAD"]).strip()

    return commit
