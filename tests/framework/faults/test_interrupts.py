"""Ctrl-C, as a real SIGINT to a process that is in the middle of a long solve."""

import json
import os
import signal
import subprocess
import sys
import threading

import pytest

from eigenforge.kernels._jit import loader
from support import ROOT, workload

pytestmark = pytest.mark.skipif(os.name != "posix", reason="this system has no SIGINT to send")

# The aim is a second. This is processor time, so a busy machine does not add to it.
SECONDS_TO_STOP = 3
SECONDS_TO_HANG = 900

CUE = """
import json, signal, threading, time
from numba.core.compiler_lock import global_compiler_lock
import eigenforge as ef
from support import workload

# A test run in the background ignores SIGINT, and so would this process.
signal.signal(signal.SIGINT, signal.default_int_handler)
ef.set_num_threads(2)
large, delays = workload.matrix(5000), []

def solve_until_interrupted(call):
    stopped, asked = threading.Event(), []

    def ask_for_the_signal():
        time.sleep(0.3)
        with global_compiler_lock:  # It is to arrive in the solve, even if the cache is cold.
            asked.append(time.process_time())
            print("now", flush=True)
            stopped.wait()

    threading.Thread(target=ask_for_the_signal, daemon=True).start()
    try:
        while True:
            call(large)
    finally:
        delays.append((time.process_time() - asked[0]) / ef.get_num_threads())
        stopped.set()
"""
LIBRARY = (
    CUE
    + """
found, before = {}, workload.blas_threads()
for name, call in workload.CALLS.items():
    workload.fingerprint(name)
    try:
        solve_until_interrupted(call)
    except KeyboardInterrupt:
        found[name] = delays[-1], workload.blas_threads() == before, workload.fingerprint(name)
print(json.dumps(found))
"""
)
COMMAND = (
    CUE
    + """
from eigenforge.cli import main

workload.fingerprint("eigh")
long = lambda a, *, vectors: solve_until_interrupted(workload.CALLS["eigh"])
ef.register(ef.Solver("long", "eigh", long))
main()
"""
)
ORIGINS = """
import json, sys
from eigenforge.kernels._jit.kernel import Kernel
from support import workload

workload.fingerprints()
modules = [module for name, module in sys.modules.items() if name.startswith("eigenforge")]
kernels = [x for module in modules for x in vars(module).values() if isinstance(x, Kernel)]
print(json.dumps({repr(x): [*x.origins.values()] for x in kernels if x.origins}))
"""


def interrupted(script, *arguments):
    """Send SIGINT whenever the script says "now". Returns its status and all else it says."""
    command = [sys.executable, "-c", script, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    said = []
    with subprocess.Popen(command, cwd=ROOT / "tests", **pipes) as process:
        guard = threading.Timer(SECONDS_TO_HANG, process.kill)
        guard.start()
        try:
            for line in process.stdout:
                if line == "now\n":
                    process.send_signal(signal.SIGINT)
                else:
                    said.append(line)
            return process.wait(), "".join(said)
        finally:
            guard.cancel()
            process.kill()


@pytest.fixture(scope="module")
def outcomes(expected):
    status, said = interrupted(LIBRARY)
    assert status == 0, said
    return json.loads(said)


@pytest.mark.parametrize("name", workload.CALLS)
def test_a_solve_stops_soon_and_the_next_one_works(name, outcomes, expected):
    delay, blas_is_restored, next_result = outcomes[name]
    assert delay < SECONDS_TO_STOP
    assert blas_is_restored
    assert next_result == expected[name]


def test_the_command_exits_with_130_and_no_traceback(expected):
    status, said = interrupted(COMMAND, "solve", "eigh", "gallery:random:4", "--method", "long")
    assert (status, said.strip()) == (130, "")


@pytest.mark.skipif(not loader.AVAILABLE, reason="here Numba calls every kernel")
def test_no_kernel_returns_what_numba_cannot_build_under_ctrl_c(report):
    """Our own way of calling a kernel returns only numbers and plain tuples of them."""
    origins = report(ORIGINS)
    assert len(origins) > 20 and [name for name in origins if "numba" in origins[name]] == []
