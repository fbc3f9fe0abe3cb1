"""What the tests of faults share."""

import json
import os

import pytest

from support import ROOT, run_python, workload


@pytest.fixture(scope="session")
def expected():
    """The results of calls made one at a time. Their kernels are in the cache afterwards."""
    return workload.fingerprints()


@pytest.fixture(scope="session")
def report(expected):
    """Runs a script that can import `support` and says nothing but JSON, which is returned."""

    def report(script, *arguments, site=None, **env):
        folders = site, ROOT / "tests", os.environ.get("PYTHONPATH")
        env["PYTHONPATH"] = os.pathsep.join(str(folder) for folder in folders if folder)
        done = run_python("-c", script, *arguments, env=env)
        assert done.stderr == ""
        return json.loads(done.stdout)

    return report
