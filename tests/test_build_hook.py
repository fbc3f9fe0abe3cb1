"""The step of the build that compiles, on commands that stand in for it."""

import os
import runpy
import subprocess
import sys

import pytest

from support import ROOT

run = runpy.run_path(str(ROOT / "hatch_build.py"))["_run"]

WITH_A_HUNG_WORKER = """
import subprocess, sys
subprocess.run([sys.executable, "-c", "import time; time.sleep(20); print('still here')"])
"""


def test_a_failure_is_raised():
    run([sys.executable, "-c", "pass"], None)
    with pytest.raises(subprocess.CalledProcessError):
        run([sys.executable, "-c", "raise SystemExit(3)"], None)


@pytest.mark.skipif(os.name != "posix", reason="nothing is precompiled on this system")
def test_a_worker_that_hangs_does_not_keep_the_installer_waiting():
    reader, writer = os.pipe()
    with pytest.raises(subprocess.TimeoutExpired):
        run([sys.executable, "-c", WITH_A_HUNG_WORKER], 1, stdout=writer)
    os.close(writer)
    with open(reader) as output:
        assert output.read() == ""
