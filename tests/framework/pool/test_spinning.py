"""Sending the idle threads of the real OpenBLAS to sleep, and leaving all else alone."""

import ctypes
import json
import mmap
import os
import shutil
import sys
from pathlib import Path

import pytest

import eigenforge as ef
from eigenforge._pool import limit, spinning
from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it is done only on Linux")


@pytest.fixture
def openblas():
    ef.get_num_threads()
    paths = [x for x in limit._first_libraries().spinning if "scipy_openblas" in x]
    if not paths:
        pytest.skip("needs the OpenBLAS of the wheels")
    return paths[0]


LIFE = """
import os
os.environ.pop("OPENBLAS_THREAD_TIMEOUT", None)
import json, signal, threading
import numpy as np
import eigenforge as ef
from eigenforge._pool import limit, share, spinning

ef.get_num_threads()
paths, seen = limit._first_libraries().spinning, {}

def look(name):
    seen[name] = sorted({cell.get_threads() for cell in spinning.timeouts(paths)})

def during(action, size=2):
    share(lambda rank: rank or action(), size, lambda: None)

def fork():
    if os.fork() == 0:
        signal.alarm(60)
        look("child")
        os._exit(seen["child"] != seen["before"] or (x @ x != expected).any().item())
    seen["child"] = os.wait()[1]

def multiply():
    seen["products"] = all((x @ x == expected).all() for _ in range(100))

x = np.random.default_rng(0).integers(9, size=(200, 200)).astype(float)
expected = x @ x
look("before")
during(lambda: look("alone"), 1)
during(lambda: (during(int), look("shared")))
during(fork)
try:
    during(lambda: signal.raise_signal(signal.SIGINT))
except KeyboardInterrupt:
    look("interrupted")
other = threading.Thread(target=multiply)
other.start()
while other.is_alive():
    during(int)
look("after")
print(json.dumps(seen))
"""


def test_the_timeout_is_lowered_only_while_work_is_shared(openblas):
    seen = json.loads(run_python("-c", LIFE).stdout)
    usual = seen["before"]
    assert usual and min(usual) > 2**20
    assert seen == {
        **dict.fromkeys(["before", "alone", "interrupted", "after"], usual),
        "shared": [1],
        "child": 0,
        "products": True,
    }


def test_it_is_the_variable_that_the_environment_sets(openblas, monkeypatch):
    monkeypatch.setenv("OPENBLAS_THREAD_TIMEOUT", "13")
    code = (
        "import sys, eigenforge as ef; from eigenforge._pool import spinning as s; "
        "ef.get_num_threads(); print(s._timeout_of(sys.argv[1]).get_threads(), "
        "s.timeouts((sys.argv[1],)))"
    )
    assert run_python("-c", code, openblas).stdout.split() == [str(2**13), "()"]


def test_other_files_are_left_alone(openblas, tmp_path):
    whole = Path(openblas).read_bytes()
    contents = {"empty": b"", "text": b"no library" * 99, "cut": whole[:9999], "unloaded": whole}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    paths = [*(tmp_path / name for name in (*contents, "absent")), sys.executable]
    assert [spinning._timeout_of(str(path)) for path in paths] == [None] * len(paths)


def test_a_library_that_was_replaced_on_disk_is_not_trusted(tmp_path):
    path = tmp_path / "library"
    path.write_bytes(bytes(4096))
    with path.open("r+b") as file:
        mapped = mmap.mmap(file.fileno(), 0)
    address = ctypes.addressof(ctypes.c_int.from_buffer(mapped))
    assert spinning._is_data_of(str(path), address)
    assert not spinning._is_data_of(str(path), address + 2**20)
    os.replace(shutil.copy(path, tmp_path / "new"), path)
    assert not spinning._is_data_of(str(path), address)
