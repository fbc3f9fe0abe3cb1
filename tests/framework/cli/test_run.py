"""`eigenforge run`, in processes of its own."""

import re
import textwrap

import pytest

import eigenforge as ef
from support import run_python


@pytest.fixture
def run(tmp_path):
    def run(source, *arguments, env=None):
        (tmp_path / "program.py").write_text(textwrap.dedent(source))
        return run_python("-m", "eigenforge", "run", *arguments, cwd=tmp_path, env=env, check=False)

    return run


def rows(report):
    """The calls, those that came here and the reasons, by function."""
    found = re.findall(r"^(\w+\.linalg\.\w+) +(\d+) +[\d.]+ +(\d+) *(.*)", report, re.MULTILINE)
    return {name: (int(calls), int(here), why) for name, calls, here, why in found}


@pytest.mark.parametrize("program", [["program.py"], ["-m", "program"]])
def test_it_is_as_python_with_no_word_of_its_own(run, tmp_path, program):
    source = """
        import sys
        print(__name__, sys.argv, sys.path, "numpy" in sys.modules, sys.hidden_ran)
        import eigenforge, numpy
        print(numpy.linalg.eigvalsh([[2, 0], [0, 1]]))
        sys.exit(7)
    """
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text("import sys; sys.hidden_ran = True")
    arguments, env = [*program, "--force", "--help", "--", "a b"], {"PYTHONPATH": tmp_path / "site"}
    done = run(source, *arguments, env=env)
    plain = run_python(*arguments, cwd=tmp_path, env=env, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (7, plain.stdout, "")


def test_the_report_says_where_calls_went_even_after_an_exception(run):
    ef.pinv(ef.gallery.matrix("normal", 200))  # Compiled, if it was not.
    source = """
        import eigenforge  # The patch then comes in the middle of this import.
        import numpy as np, scipy.linalg
        a = np.random.default_rng(0).standard_normal((200, 200))
        np.linalg.pinv(a), np.linalg.pinv(a[:3, :3]), np.linalg.qr(a, "raw")
        np.linalg.eig(a[:2, :2]), scipy.linalg.eigvalsh(a[:2, :2])
        np.linalg.eig(a * np.nan)
    """
    done = run(source, "--report", "--use", "eigh=cuppen", "program.py")
    assert done.returncode == 1 and "LinAlgError" in done.stderr and done.stdout == ""
    assert rows(done.stderr) == {
        "numpy.linalg.pinv": (2, 1, "too small to gain (1)"),
        "numpy.linalg.qr": (1, 0, "unsupported mode='raw' (1)"),
        "numpy.linalg.eig": (2, 0, "too small to gain (1); NaN or infinity in the input (1)"),
        "scipy.linalg.eigvalsh": (1, 1, ""),
    }


def test_workers_are_patched_counted_and_recorded(run, tmp_path):
    source = """
        import multiprocessing
        import numpy as np

        def work(n):
            return np.linalg.eigvalsh(np.tri(n))

        if __name__ == "__main__":
            work(2)
            for n, how in enumerate(multiprocessing.get_all_start_methods(), 3):
                with multiprocessing.get_context(how).Pool(1) as pool:
                    pool.map(work, [2**n] * 2)
            print(n - 2)
    """
    done = run(source, "--force", "--report", "--record", "sample", "program.py")
    ways = int(done.stdout)
    assert rows(done.stderr) == {"numpy.linalg.eigvalsh": (1 + 2 * ways, 1 + 2 * ways, "")}
    assert done.stderr.count("Function") == 1
    matrices = [ef.read_matrix(path) for path in (tmp_path / "sample").iterdir()]
    assert len(matrices) == 1 + ways and all((a == 1).all() for a in matrices)


def test_without_kernels_it_neither_compiles_nor_fails(run, tmp_path):
    source = """
        import sys
        import numpy as np
        from eigenforge.kernels._jit import precompiled
        precompiled.read = lambda *_: None
        print(np.linalg.svdvals(3 * np.eye(300))[0], "numba" in sys.modules)
    """
    done = run(source, "--report", "program.py", env={"EIGENFORGE_CACHE_DIR": tmp_path / "cache"})
    assert done.stdout == "3.0 False\n"
    assert rows(done.stderr)["numpy.linalg.svdvals"][2].startswith("not compiled for float64")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.py", "missing.py: No such file"),
        ("--use eigh program.py", "PROBLEM=METHOD"),
        ("--use eigh=cupen program.py", "did you mean 'cuppen'"),
        ("--record program.py program.py", "program.py: File exists"),
        ("--report", "Missing argument"),
    ],
)
def test_bad_usage_runs_nothing(run, arguments, message):
    done = run("print('ran')", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
