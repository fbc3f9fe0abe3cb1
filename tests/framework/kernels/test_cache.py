"""The compile cache never runs stale or damaged code, and never stops a solve."""

import os
import subprocess
import sys

import pytest

from eigenforge.kernels.compiler import cache_directory, inner
from support import run_python

HEAD = "import numpy as np\nfrom eigenforge.kernels.compiler import inner, kernel\n"
SIMPLE = HEAD + "@kernel\ndef f(x):\n    return x + NUMBER\n"
# Each caller reaches a number in another folder in its own way.
LIBRARY = (
    HEAD
    + """
from numba.extending import register_jitable

SCALAR, SINGLE, PAIR, TABLE = NUMBER, np.float32(NUMBER), (NUMBER, 0), np.full(2, NUMBER)

@inner
def step(x):
    return x + NUMBER

@register_jitable
def plain(x):
    return x + NUMBER
"""
)
CALLERS = (
    HEAD
    + """
import far.library
from far import library
from far.library import PAIR, SCALAR, SINGLE, TABLE, plain, step

def adder(amount):
    @inner
    def add(x):
        return x + amount
    return add

closure = adder(SCALAR)
"""
)
BODIES = [
    "return step(x)",
    "return library.step(x)",
    "return far.library.step(x)",
    "return plain(x)",
    "return closure(x)",
    "return x + SCALAR",
    "return x + SINGLE",
    "return x + PAIR[0]",
    "return x + TABLE[0]",
    "def nested(y):\n        return step(y)\n    return nested(x)",
]


@pytest.fixture
def env(tmp_path):
    return {
        "EIGENFORGE_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


def write(path, source, number):
    path.parent.mkdir(exist_ok=True)
    path.write_text(source.replace("NUMBER", str(number)))


def test_an_edit_in_another_folder_is_noticed(tmp_path, env):
    kernels = "".join(f"@kernel\ndef f{i}(x):\n    {body}\n" for i, body in enumerate(BODIES))
    write(tmp_path / "near" / "callers.py", CALLERS + kernels, None)
    script = f"""
from near import callers
for f in (getattr(callers, f"f{{i}}") for i in range({len(BODIES)})):
    print(int(f(10)), len(f.stats.cache_hits))
"""
    for number, expected in ((1, "11 0"), (1, "11 1"), (2, "12 0")):
        write(tmp_path / "far" / "library.py", LIBRARY, number)
        lines = run_python("-c", script, env=env).stdout.splitlines()
        assert dict(zip(BODIES, lines, strict=True)) == dict.fromkeys(BODIES, expected)


def test_a_reloaded_module_runs_its_new_code(tmp_path, env):
    write(tmp_path / "mine.py", SIMPLE, 1)
    script = """
import importlib, pathlib, mine
print(mine.f(10))
path = pathlib.Path(mine.__file__)
path.write_text(path.read_text().replace("x + 1", "x * x"))
print(importlib.reload(mine).f(10))
"""
    assert run_python("-c", script, env=env).stdout.split() == ["11", "100"]


USE = "import mine; print(mine.f(10), len(mine.f.stats.cache_hits))"


def test_a_damaged_entry_is_replaced(tmp_path, env):
    write(tmp_path / "mine.py", SIMPLE, 1)
    (tmp_path / ".#mine.py").symlink_to("an editor's lock")
    run_python("-c", USE, env=env)
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [run_python("-c", USE, env=env).stdout for _ in range(2)] == ["11 0\n", "11 1\n"]


def test_an_unwritable_directory_warns_once(tmp_path, env):
    write(tmp_path / "mine.py", SIMPLE, 1)
    (tmp_path / "cache").write_text("A file is in the way, which stops even root.")
    done = run_python("-c", USE + "; mine.f(1.0)", env=env)
    assert done.stdout == "11 0\n"
    assert done.stderr.count("set EIGENFORGE_CACHE_DIR") == 1


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
def test_only_a_terminal_is_told_why_it_waits(tmp_path, env):
    def on_terminal(script):
        reader, writer = os.openpty()
        command = [sys.executable, "-c", script]
        subprocess.run(command, env=os.environ | env, stderr=writer, check=True, timeout=900)
        os.write(writer, b"end\n")
        text = b""
        while not text.rstrip().endswith(b"end"):
            text += os.read(reader, 4096)
        os.close(reader)
        os.close(writer)
        return text.decode()

    write(tmp_path / "mine.py", SIMPLE, 1)
    assert run_python("-c", USE, env=env).stderr == ""
    assert on_terminal(USE).strip() == "end"
    assert on_terminal(USE + "; mine.f(1.0); mine.f(1j)").count("compiling kernels") == 1


def test_where_the_cache_is(monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.delenv("EIGENFORGE_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_directory() == tmp_path / "eigenforge"
    monkeypatch.setenv("EIGENFORGE_CACHE_DIR", str(tmp_path / "mine"))
    assert cache_directory() == tmp_path / "mine"


def test_calling_an_inner_step_from_python_raises():
    with pytest.raises(TypeError, match="only be called from a kernel"):
        inner(lambda x: x)(1)
