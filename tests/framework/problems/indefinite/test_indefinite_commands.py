"""`--signs` on the command line, and the examples of docs/indefinite-qr.md."""

import json

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.arguments import load_matrix
from eigenforge.cli.reading import locate
from eigenforge.cli.solve import solve
from eigenforge_dashboard._measuring import subjects
from support import assert_close, run_python


@pytest.fixture
def files(tmp_path):
    arrays = {
        "g": [[1.0], [2.0]],
        "b": [[5.0], [4.0]],
        "j": [-1, 1],
        "long": [1, 1, 1],
        "two": [1, 2],
    }
    for name, value in arrays.items():
        np.save(tmp_path / f"{name}.npy", value)
    return {name: tmp_path / f"{name}.npy" for name in arrays}


def test_solve_uses_the_problem_as_given(files):
    options = "--rhs", files["b"], "--signs", files["j"], "--json"
    done = run_python("-m", "eigenforge", "solve", "ilstsq", files["g"], *options)
    assert_close(json.loads(done.stdout)["x"], [1])


@pytest.mark.parametrize("j", [[[-1], [1]], [[-1, 1]]])
def test_signs_in_a_row_or_a_column_and_a_factor_that_is_not_rescaled(files, j, capsys):
    np.save(files["j"], j)
    np.save(files["g"], [[1e150], [2e150]])
    solve("eigh_factored", str(files["g"]), signs=files["j"], as_json=True)
    assert_close(json.loads(capsys.readouterr().out)["eigenvalues"], [3e300])


def test_a_gallery_factor_brings_its_signs(capsys):
    solve("eigvalsh_factored", "gallery:rod:1", as_json=True)
    assert_close(json.loads(capsys.readouterr().out)["eigenvalues"], [-36])


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("jqr", {}, "needs --signs"),
        ("ilstsq", {"rhs": "b"}, "needs --signs"),
        ("ilstsq", {"signs": "j"}, "needs --rhs"),
        ("qr", {"signs": "j"}, "takes no --signs"),
        ("jqr", {"signs": "long"}, "long.npy: .* each of the 2 rows"),
        ("hsvd", {"signs": "two"}, r"two.npy: .* j\[1\]"),
    ],
)
def test_bad_usage(files, problem, options, message):
    options, source = {name: files[key] for name, key in options.items()}, str(files["g"])
    with pytest.raises(ValueError, match=message):
        solve(problem, source, **options)
    if options:
        with pytest.raises(ValueError, match=message):
            case(problem, source, **options)


def case(problem, source, **options):
    a = load_matrix(source)
    files = {kind: locate(str(path)) for kind, path in options.items()}
    return subjects.from_source(source, a).case(ef.find_call(problem), a, files)


def test_compare_uses_the_problem_as_given(files):
    posed = case("ilstsq", str(files["g"]), rhs=files["b"], signs=files["j"])
    assert [part.tolist() for part in posed.arguments] == [[[1], [2]], [5, 4], [-1, 1]]


def test_compare_knows_a_gallery_spectrum_only_for_its_own_signs(files):
    assert_close(case("eigh_factored", "gallery:rod:1").exact, [-36])
    assert case("eigh_factored", "gallery:rod:1", signs=files["j"]).exact is None
