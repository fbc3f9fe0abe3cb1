"""`solve --accuracy` and `--bounds`."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.cli.app import run
from eigenforge.cli.digits import proved

HILBERT = scipy.linalg.hilbert(14)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", HILBERT)
    np.save("stack.npy", [HILBERT, HILBERT])
    np.save("j.npy", np.ones(14))
    return lambda line: (run(f"solve {line}".split()), *capsys.readouterr())


def digits_of(text):
    return 0 if text == "0" else sum(map(str.isdigit, text.partition("e")[0]))


def assert_proved(line, exact):
    """The digits are those of the exact value, rounded, and the radius reaches it."""
    text, sign, radius = line.split()
    error = abs(Fraction(text) - exact)
    assert sign == "+/-" and error <= Fraction(radius)
    if text != "0":
        assert error <= Fraction(10) ** (int(text.partition("e")[2]) + 1 - digits_of(text)) / 2
    return digits_of(text)


@pytest.mark.parametrize("call", ["eigh", "eigvalsh", "svd", "svdvals"])
def test_only_proved_digits_are_printed(call, command):
    with mpmath.workdps(80):
        w = mpmath.eigsy(mpmath.matrix(HILBERT.tolist()), eigvals_only=True)
        exact = [Fraction(str(x)) for x in w]
    exact = sorted(map(abs, exact), reverse=True) if "svd" in call else exact
    fewest = {}
    for accuracy in ("absolute", "full"):
        status, out, err = command(f"{call} h.npy --bounds --accuracy {accuracy}")
        assert (status, err) == (0, "") and ("ogita-aishima" in out) == (accuracy == "full")
        fewest[accuracy] = min(map(assert_proved, out.splitlines()[-14:], exact))
    assert fewest["absolute"] <= 2 and fewest["full"] >= 13
    status, out, _ = command(f"{call} h.npy --bounds --accuracy full --subset 12:13")
    assert status == 0 and min(map(assert_proved, out.splitlines()[-2:], exact[12:])) >= 13


def test_proved_digits_of_any_interval():
    rng = np.random.default_rng(0)
    for _ in range(300):
        value = float(rng.choice([rng.normal(), 1, 9.5, 0.99999]) * 10.0 ** rng.integers(-320, 300))
        bound = abs(value) * 10 ** -rng.uniform(-1, 18)
        for side in (-1, 1):
            assert_proved(proved(value, bound), Fraction(value) + side * Fraction(bound))
    assert proved(0.0, 0.0) == "0 +/- 0" and proved(1.0, np.inf) == "0 +/- inf"


def test_json_and_files_keep_every_digit_and_the_bounds(command):
    status, out, _ = command("eigh stack.npy --accuracy full --bounds --json --out r.npz")
    report, result = json.loads(out), ef.eigh(HILBERT, accuracy="full")
    assert status == 0 and report["eigenvalues"][1] == result.eigenvalues.tolist()
    assert report["bounds"][1] == ef.error_bounds(result, HILBERT).tolist()
    assert report["proved"][1][0] == proved(result.eigenvalues[0], report["bounds"][1][0])
    with np.load("r.npz") as saved:
        assert saved["bounds"].tolist() == report["bounds"]


def test_accuracy_alone(command):
    status, out, _ = command("eigvalsh_factored h.npy --signs j.npy --accuracy full --json")
    report = json.loads(out)
    assert status == 0 and report["method"] == "ogita-aishima" and "bounds" not in report
    assert "method: jacobi-one-sided" in command("svdvals h.npy --accuracy relative")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("eig h.npy --bounds", "--bounds is for eigh"),
        ("eigh h.npy --b h.npy --bounds", "not for eigh_pencil"),
        ("eigh h.npy --b h.npy --accuracy full", "--accuracy of eigh_pencil must be one of"),
        ("qr h.npy --accuracy full", "qr takes no --accuracy"),
        ("eigh h.npy --accuracy exact", "must be one of ['absolute', 'relative', 'full']"),
        ("eigh h.npy --accuracy full --method cuppen", "does not have full accuracy"),
    ],
)
def test_refusals(line, words, command):
    status, out, err = command(line)
    assert (status, out) == (2, "") and words in err
