"""Least-squares references: solutions in multiple precision, and the NIST regressions.

Run as a script, it prints the table of correct digits in docs/accuracy.md.
"""

import re
import sys

import mpmath
import numpy as np

import eigenforge as ef


def _exact(array):
    return mpmath.matrix(np.asarray(array, np.result_type(array, float)).tolist())


def _rounded(x, *like):
    values = np.array([complex(entry) for entry in x])
    return values if np.result_type(*like).kind == "c" else values.real


def exact_fit(a, b, weights=None):
    """x and the sum of squares, for independent columns and the data exactly as they are."""
    with mpmath.workdps(400):
        w = mpmath.diag([1] * len(a) if weights is None else list(map(float, weights)))
        matrix, side = _exact(a), _exact(b)
        weighted = matrix.H * w
        x = mpmath.lu_solve(weighted * matrix, weighted * side)
        r = side - matrix * x
        return _rounded(x, a, b), float((r.H * w * r)[0].real)


def exact_shortest(left, right, b):
    """The shortest solution for the matrix left @ right, both factors of full rank."""
    with mpmath.workdps(1500):
        f, g = _exact(left), _exact(right)
        y = mpmath.lu_solve(f.H * f, f.H * _exact(b))
        return _rounded(g.H * mpmath.lu_solve(g * g.H, y), left, right, b)


def read_nist(path):
    """The design matrix, the observations, the certified coefficients and sum of squares."""
    text = path.read_text()
    first, last = map(int, re.search(r"Data +\(lines (\d+) to (\d+)\)", text).groups())
    table = np.array([line.split() for line in text.splitlines()[first - 1 : last]], float)
    powers, certified = np.array(re.findall(r"^ +B(\d+) +(\S+) +\S+ *$", text, re.M), float).T
    squares = float(re.search(r"^Residual +\d+ +(\S+)", text, re.M)[1])
    y, x = table[:, 0], table[:, 1:]
    a = x**powers if x.shape[1] == 1 else np.column_stack([np.ones(len(y)), x])
    return a, y, certified, squares


def digits(x, certified):
    """Correct digits of the worst coefficient. NIST certifies 15."""
    return float(-np.log10(max(np.abs(x / certified - 1).max(), 1e-15)))


def streamed(a, b):
    fit = ef.StreamingLstsq(a.shape[1])
    fit.add(a, b)
    return fit


def solutions(a, y):
    """The x of each column of the table."""
    q, r = np.linalg.qr(a)
    return {
        "`lstsq`": ef.lstsq(a, y).x,
        "`refine=False`": ef.lstsq(a, y, refine=False).x,
        "`StreamingLstsq`": streamed(a, y).solve().x,
        "`numpy.linalg.qr`": np.linalg.solve(r, q.T @ y),
        "`numpy.linalg.lstsq`": np.linalg.lstsq(a, y)[0],
    }


def print_table(paths):
    for path in paths:
        a, y, certified, _ = read_nist(path)
        found = {name: max(0.0, digits(x, certified)) for name, x in solutions(a, y).items()}
        if path == paths[0]:
            print("| Set |", " | ".join(found), "|")
            print("|---" * (1 + len(found)) + "|")
        print(f"| {path.stem} |", " | ".join(f"{d:.1f}" for d in found.values()), "|")


if __name__ == "__main__":
    # Run as a script, this file sees its neighbours, but not `support`.
    from public_data import absence, data_folder

    pattern = "nist-strd/*.dat"
    try:
        print_table(sorted(data_folder().glob(pattern)) or sys.exit(absence(pattern)))
    except NotADirectoryError as error:
        sys.exit(str(error))
