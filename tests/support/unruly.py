"""A plugin whose `eigh` methods misbehave in every way, and the means to install it for a test."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import eigenforge as ef

_calls = 0
_poisoned = False


def honest(a, *, vectors):
    w, v = np.linalg.eigh(a)
    return w, v if vectors else None


def noisy(a, *, vectors):
    print('eigenforge:["done", {"status": "failed", "reason": "printed"}]', flush=True)
    os.write(1, b"\xff" * 100_000)
    os.write(2, b"\xff" * 100_000)
    sys.stdin.read()
    return honest(a, vectors=vectors)


def hangs(a, *, vectors):
    if marker := os.environ.get("UNRULY_HANGING"):
        Path(marker).write_text(str(os.getpid()))
    ctypes.PyDLL(None).sleep(600)  # With the GIL held, so that no Python thread can step in.


def crashes(a, *, vectors):
    os.write(2, b"about to fall\n")
    os.kill(os.getpid(), signal.SIGSEGV)


def raises(a, *, vectors):
    raise SystemExit("[bold]no[/bold]")


def stalls(a, *, vectors):
    raise ef.ConvergenceError("no gap")


def wrong(a, *, vectors):
    return a.diagonal().real, np.eye(len(a)) if vectors else None


def tires(a, *, vectors):
    global _calls
    _calls += 1
    return (honest if _calls == 1 else wrong)(a, vectors=vectors)


def poisons(a, *, vectors):
    global _poisoned
    _poisoned = True
    return honest(a, vectors=vectors)


def succumbs(a, *, vectors):
    if _poisoned:
        os._exit(3)
    return honest(a, vectors=vectors)


def compiles(a, *, vectors, done=[]):  # noqa: B006
    from numba.core.compiler_lock import global_compiler_lock

    if not done:
        with global_compiler_lock:
            time.sleep(2.5)
        done.append(True)
    return honest(a, vectors=vectors)


@ef.hookimpl
def eigenforge_solvers():
    plain = [honest, noisy, hangs, crashes, raises, wrong, tires, poisons, succumbs, compiles]
    return [
        *(ef.Solver(function.__name__, "eigh", function) for function in plain),
        ef.Solver("stalls", "eigh", stalls, conditional=True),
        ef.Solver("small", "eigh", honest, max_order=4),
        ef.Solver("single", "eigh", honest, dtypes=["float32"]),
        ef.Solver("values", "eigh", honest, vectors=False),
    ]


def install(folder, name="unruly", source=None):
    """Make a plugin visible to processes that are given the environment this returns."""
    (folder / f"{name}.py").write_text(source or Path(__file__).read_text())
    info = folder / f"{name}-1.2.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text(f"[eigenforge]\n{name} = {name}\n")
    return {"PYTHONPATH": str(folder)}


def start(*arguments, env):
    """Start the command line in a process group of its own, as a shell does."""
    return subprocess.Popen(
        [sys.executable, "-m", "eigenforge", *map(str, arguments)],
        env=os.environ | env,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background ignores SIGINT, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
