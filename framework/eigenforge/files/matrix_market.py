"""Matrix Market files, through SciPy's reader.

That reader stops at the first character that it does not know, so it takes 1,5 or 1D+03 for 1.
Every line is therefore checked first.
"""

import io
import re
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.files.cells import WITHOUT_EXPONENT_LETTER, with_exponent_letters
from eigenforge.files.limits import require_room
from eigenforge.files.text import FIXED_SPACES

_BANNER = re.compile(r"\s*%{1,2}MatrixMarket[^\S\n]+(.*)\n?", re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*+%.*", re.MULTILINE)
_SIZES = re.compile(r"^[ \t]*+(\d{1,30})[ \t]++(\d{1,30})\s", re.MULTILINE | re.ASCII)
_DECIMAL = r"(?:\d++\.?+\d*+|\.\d++)(?:[ed][+-]?\d++)?"
_REAL = rf"[+-]?(?:{_DECIMAL}|nan|inf(?:inity)?|{WITHOUT_EXPONENT_LETTER})"
# These start with a plain character, which makes the search fast.
_BARE_EXPONENTS = [re.compile(rf"\{sign}(?<=\d.)") for sign in "+-"]
_WITH_FRACTION = re.compile(rf"(?<!\S)[+-]?(?=\d*+[.ed]){_DECIMAL}")
_ONE = r"\+?(?:1(?:\.0*+)?(?:[ed][+-]?0++)?|0?\.10*+[ed]\+?0*+1)"
_PATTERN_VALUE = re.compile(rf"^([ \t]*+\d++[ \t]++\d++)[ \t]++{_ONE}[ \t]*+$", re.MULTILINE)
_FOR_VALUES = "; to read the values as they are, write 'real' in the header"
_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}


def is_matrix_market(text: str) -> bool:
    return _BANNER.match(text) is not None


def check_size(start: str) -> None:
    """Raise ValueError if this is the start of a Matrix Market file that declares too much."""
    if (banner := _BANNER.match(start)) and (sizes := _SIZES.search(start)):
        require_room((int(sizes[1]), int(sizes[2])), 16 if "complex" in banner[1].lower() else 8)


def read_matrix_market(text: str) -> Array:
    """The dense matrix."""
    import scipy.io

    for space in FIXED_SPACES:
        text = text.replace(space, " ")
    banner = _BANNER.match(text)
    assert banner is not None
    words = banner[1].lower().split()
    if len(words) != 4 or words[1] not in ("coordinate", "array") or words[2] not in _VALUES:
        raise ValueError(
            f"the header {banner[0].strip()[:80]!r} is not of the form "
            "'%%MatrixMarket matrix coordinate real symmetric'"
        )
    # Comments become empty lines, so that line numbers in messages stay right.
    body = "\n" * text.count("\n", 0, banner.end()) + _COMMENT.sub("", text[banner.end() :]).lower()
    if words[2] == "pattern":
        body = _without_ones(body)
    _check_lines(body, indices=2 * (words[1] == "coordinate"), field=words[2])
    if any(exponent.search(body) for exponent in _BARE_EXPONENTS):
        body = with_exponent_letters(body).lower()
    if "integer" in words[2]:
        _require_whole_numbers(body)
        words[2] = "real"  # Integers of any size.
    body = body.replace("d", "e").replace("+", "")
    clean = f"%%MatrixMarket {' '.join(words)}{body}\n".encode()
    rows, columns, entries = scipy.io.mminfo(io.BytesIO(clean))[:3]
    require_room((rows, columns), 16 if words[2] == "complex" else 8)
    if words[3] != "general" and rows != columns:
        raise ValueError(f"a {words[3]} matrix cannot be {rows} × {columns}")
    if words[1] == "array" and words[3] != "general":
        entries = rows * (rows + (-1 if words[3] == "skew-symmetric" else 1)) // 2
    found = sum(1 for _ in re.finditer(r"^[ \t]*+\S", body, re.MULTILINE)) - 1
    if found != entries:
        raise ValueError(f"the size line calls for {entries} entries, but there are {found}")
    if entries == 0:
        return np.zeros((rows, columns), complex if words[2] == "complex" else float)
    matrix = scipy.io.mmread(io.BytesIO(clean), spmatrix=False)
    if isinstance(matrix, np.ndarray):
        return matrix
    if words[3] != "general":
        _require_one_triangle(matrix, entries, words[3])
    if words[3] == "skew-symmetric" and (wrong := np.flatnonzero(matrix.diagonal()) + 1).size:
        raise ValueError(f"entry ({wrong[0]}, {wrong[0]}) of a skew-symmetric matrix must be zero")
    return matrix.toarray()


def _check_lines(body: str, indices: int, field: str) -> None:
    sizes = re.search(r"\S.*", body)
    if sizes is None:
        raise ValueError("there is no size line after the header")
    value = rf"[+-]?{_DECIMAL}" if "integer" in field else _REAL
    for what, items, start, stop in (
        ("the sizes", [r"\d++"] * (3 if indices else 2), 0, sizes.end()),
        (
            f"a {field} entry",
            [r"\d++"] * indices + [value] * _VALUES[field],
            sizes.end(),
            len(body),
        ),
    ):
        line = r"[ \t]++".join(items)
        wrong = re.compile(rf"^[ \t]*+(?!{line}[ \t]*+$)(\S.*)", re.MULTILINE | re.ASCII)
        if match := wrong.search(body, start, stop):
            number = body.count("\n", 0, match.start()) + 1
            valued = field == "pattern" and start > 0 and len(match[1].split()) == 3
            raise ValueError(
                f"line {number} should hold {what}: {len(items)} plain numbers between spaces, "
                f"not {match[1][:60]!r}{_FOR_VALUES * valued}"
            )


def _without_ones(body: str) -> str:
    """Some writers give each entry of a pattern the value 1 that it has anyway."""
    sizes = re.search(r"\S.*", body)
    start = sizes.end() if sizes else 0
    return body[:start] + _PATTERN_VALUE.sub(r"\1", body[start:])


def _require_whole_numbers(body: str) -> None:
    """Some writers put 2.0e+00 for the integer 2."""
    for value in _WITH_FRACTION.finditer(body) if any(mark in body for mark in ".ed") else ():
        if not float(value[0].replace("d", "e")).is_integer():
            number = body.count("\n", 0, value.start()) + 1
            raise ValueError(f"line {number} holds {value[0][:60]}, not an integer{_FOR_VALUES}")


def _require_one_triangle(matrix: Any, stored: int, symmetry: str) -> None:
    """An entry given on both sides of the diagonal would be added to its own mirror image."""
    rows, columns = (index[:stored].astype(np.int64) for index in matrix.coords)
    n, below, above = matrix.shape[0], rows > columns, rows < columns
    both = np.intersect1d(rows[below] * n + columns[below], columns[above] * n + rows[above])
    if both.size:
        i, j = divmod(int(both[0]), n)
        raise ValueError(
            f"entries ({i + 1}, {j + 1}) and ({j + 1}, {i + 1}) are both given, but a {symmetry} "
            "file holds one triangle; write 'general' in the header"
        )
