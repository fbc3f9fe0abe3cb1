"""The compile cache never runs stale or damaged code, and never stops a solve."""

import os
import subprocess
import sys

import pytest

from eigenforge.kernels._jit import cache, loader
from eigenforge.kernels.compiler import cache_directory, inner
from support import run_python

HEAD = "import numpy as np\nfrom eigenforge.kernels.compiler import inner, kernel\n"
SIMPLE = HEAD + "@kernel\ndef f(x):\n    return x + NUMBER\n"
# Each caller reaches a number in another folder in its own way.
LIBRARY = (
    HEAD
    + """
from enum import Enum
from numba.extending import register_jitable

class Choice(Enum):
    ONLY = NUMBER

MEMBER = Choice.ONLY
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
from far.library import MEMBER, PAIR, SCALAR, SINGLE, TABLE, Choice, plain, step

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
    "return x + Choice.ONLY.value",
    "return x + MEMBER.value",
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


def test_a_new_order_of_an_arguments_fields_is_noticed(tmp_path, env):
    steps = "@inner\ndef step(p):\n    return p.low\n@kernel\ndef f(p):\n    return step(p)\n"
    write(tmp_path / "mine.py", HEAD + steps, None)
    for fields, hits in ("low high", 0), ("high low", 0), ("high low", 1):
        script = f"""
import collections, mine
print(mine.f(collections.namedtuple("Range", "{fields}")(low=1, high=2)))
print(len(mine.f.stats.cache_hits))
"""
        assert run_python("-c", script, env=env).stdout.split() == ["1", str(hits)]


def test_a_constant_that_was_changed_for_a_while_misleads_no_other_process(tmp_path, env):
    kernels = "".join(f"@kernel\ndef {name}(x):\n    return step(x)\n" for name in "fg")
    source = HEAD + "K = 1\n@inner\ndef step(x):\n    return x + K\n" + kernels
    write(tmp_path / "mine.py", source, None)
    run_python("-c", "import mine; mine.K = 100; mine.f(0); mine.K = 1; mine.g(0)", env=env)
    assert run_python("-c", "import mine; print(mine.g(0))", env=env).stdout == "1\n"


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


THREE = (
    HEAD
    + '''
@inner
def step(x):
    """Comments and docstrings do not count: NUMBER."""
    return x + 1

@inner
def edited(x):
    return x + NUMBER

@kernel
def f(x):
    return step(x)

@kernel
def g(x):
    return step(edited(x))
'''
)


def test_an_edit_recompiles_only_what_depends_on_it(tmp_path, env):
    script = "import mine; print(mine.f(10), mine.g(10))"
    write(tmp_path / "mine.py", THREE, 1)
    assert run_python("-c", script, env=env).stdout == "11 12\n"
    before = set((tmp_path / "cache").iterdir())
    write(tmp_path / "mine.py", "# The lines move.\n" + THREE, 2)
    assert run_python("-c", script, env=env).stdout == "11 13\n"
    new = set((tmp_path / "cache").iterdir()) - before
    assert sorted(path.name.partition("-")[0] for path in new) == ["edited", "g"]


BUILT_IN = """
import sys
from eigenforge.kernels.arrays import unit_scale
print(unit_scale(3.0), *unit_scale.origins.values(), "numba" in sys.modules)
"""
needs_object_code = pytest.mark.skipif(not loader.AVAILABLE, reason="Numba calls every kernel here")


@needs_object_code
def test_a_setting_of_the_compiler_gets_code_of_its_own(env):
    for settings, before, expected in [
        ({}, "", "compiled True"),
        ({"NUMBA_NUM_THREADS": 1}, "", "cache False"),
        ({}, "import numba", "cache True"),
        ({"NUMBA_OPT": 0}, "", "compiled True"),
        ({"NUMBA_OPT": 0}, "import numba", "cache True"),
        ({}, "import numba; numba.config.BOUNDSCHECK = 1", "compiled True"),
    ]:
        done = run_python("-c", before + BUILT_IN, env=env | settings)
        assert done.stdout == f"0.25 {expected}\n", (settings, before)


FORK_IN_IMPORT = """
import os, signal, sys, threading
from eigenforge import CompilerError
from eigenforge.kernels.rotations import givens

begun, forked = threading.Event(), threading.Event()

def pause(event, arguments):
    if event == "import" and arguments[0] == "numba":
        begun.set()
        forked.wait()

sys.addaudithook(pause)
threading.Thread(target=givens, args=(3.0, 4.0)).start()
begun.wait()
if os.fork() == 0:
    signal.alarm(30)
    try:
        givens(3.0, 4.0)
    except CompilerError as error:
        print(error, flush=True)
    os._exit(0)
forked.set()
os.wait()
"""


@needs_object_code
def test_a_child_forked_while_numba_is_imported_does_not_hang(env):
    assert "forked while another thread" in run_python("-c", FORK_IN_IMPORT, env=env).stdout


def test_compiling_can_be_forbidden(env):
    script = "import eigenforge as ef; ef.eigh([[2, 1], [1, 2]])"
    done = run_python("-c", script, env=env | {"EIGENFORGE_COMPILE": 0}, check=False)
    assert "CompilerError" in done.stderr and "EIGENFORGE_COMPILE=0" in done.stderr


@needs_object_code
def test_a_directory_that_others_can_write_to_is_refused_unless_trusted(tmp_path, env):
    folder = tmp_path / "cache"
    run_python("-c", "import os; os.umask(0)" + BUILT_IN, env=env)
    assert not any(path.stat().st_mode & 0o022 for path in [folder, *folder.iterdir()])
    folder.chmod(0o1777)
    refused = run_python("-c", BUILT_IN, env=env)
    assert "compiled" in refused.stdout and refused.stderr.count("EIGENFORGE_TRUST_CACHE") == 1
    trusted = run_python("-c", BUILT_IN, env=env | {"EIGENFORGE_TRUST_CACHE": 1})
    assert "cache" in trusted.stdout and trusted.stderr == ""


@pytest.mark.skipif(os.name != "posix", reason="this system has no modes for other users")
def test_an_entry_that_another_user_could_have_written_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_CACHE_DIR", str(tmp_path))
    cache.write("a-b-c.kernel", b"code")
    entry = tmp_path / "a-b-c.kernel"
    assert cache.read(entry.name) == b"code"
    entry.chmod(0o646)
    assert cache.read(entry.name) is None
    entry.chmod(0o644)
    if os.geteuid() == 0:
        os.chown(entry, 54321, -1)
        assert cache.read(entry.name) is None
        os.chown(entry, 0, 54321)
        entry.chmod(0o664)
        assert cache.read(entry.name) is None


def test_an_entry_under_another_name_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_CACHE_DIR", str(tmp_path))
    cache.write("a-b-c.kernel", b"code")
    (tmp_path / "a-b-c.kernel").rename(tmp_path / "a-b-d.kernel")
    assert cache.read("a-b-d.kernel") is None


def test_a_step_can_move_to_another_module(tmp_path, env):
    step = HEAD + "@inner\ndef step(x):\n    return x + 1\n"
    for name in "before", "after":
        write(tmp_path / f"{name}.py", step, None)
        caller = f"from {name} import step\n@kernel\ndef f(x):\n    return step(x)\n"
        write(tmp_path / "mine.py", HEAD + caller, None)
        assert run_python("-c", USE, env=env).stdout == "11 0\n"
        (tmp_path / f"{name}.py").unlink()
