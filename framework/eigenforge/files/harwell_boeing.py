"""Harwell-Boeing and Rutherford-Boeing files: compressed columns in Fortran's fixed-width fields.

SciPy's `hb_read` takes only real unsymmetric matrices with no right-hand side, and no fields that
touch. So the fields are cut here, and SciPy reads the entries as those of a Matrix Market file.
"""

import itertools
import re

from eigenforge._types import Array
from eigenforge.files.cells import is_count, shown, with_exponent_letters
from eigenforge.files.limits import require_room
from eigenforge.files.matrix_market import read_matrix_market

_HEADER = re.compile(
    r""".*\n
    \ *+\d++ (?P<lines>(?:\ ++\d++){3,4}) \ *+\n
    \ *+(?P<type>[rcipq][surhz][ae]) (?P<sizes>(?:\ ++\d++){3,4}) \ *+\n
    \ *+(?P<formats>\(.*)\n""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
# Such as (16I5), (4E20.12) and (1P,4D20.12).
_FORMAT = re.compile(
    r"\((?:(?P<scale>\d+)P,?)?(?P<repeat>\d*)\(?(?:\d+P)?(?:E[SN]|[IEDFG])(?P<width>[1-9]\d*)"
)
_REAL = re.compile(r"[+-]?(?:\d++\.?+\d*+|\.\d++)(?P<exponent>[ED][+-]?\d++)?", re.ASCII)
# The name in Matrix Market, and the numbers in an entry.
_FIELDS = {"R": ("real", 1), "I": ("real", 1), "C": ("complex", 2), "P": ("pattern", 0)}
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def is_harwell_boeing(text: str) -> bool:
    return _HEADER.match(text) is not None


def read_harwell_boeing(text: str, notes: list[str]) -> Array:
    """The dense matrix."""
    try:
        return read_matrix_market(_as_matrix_market(text, notes))
    except ValueError as error:
        raise ValueError(f"in this Harwell-Boeing file, {error}") from None


def _as_matrix_market(text: str, notes: list[str]) -> str:
    header = _HEADER.match(text)
    assert header is not None
    kind = header["type"].upper()
    if kind[0] not in _FIELDS or kind[2] == "E":
        raise ValueError(
            f"the type {kind} does not hold an assembled matrix with its values; save that as "
            "Matrix Market or .mat, in which forms the SuiteSparse collection offers it too"
        )
    field, numbers = _FIELDS[kind[0]]
    rows, columns, entries = map(int, header["sizes"].split()[:3])
    require_room((rows, columns), 16 if field == "complex" else 8)
    formats = list(_FORMAT.finditer(header["formats"].upper().replace(" ", "")))
    if len(formats) < (3 if numbers else 2):
        raise ValueError(f"line 4 should hold Fortran formats, not {shown(header['formats'])}")
    heights = [int(count) for count in header["lines"].split()]
    lines = iter(text[header.end() :].upper().split("\n"))
    if any(heights[3:]):
        next(lines)  # It describes the right-hand sides.
        notes.append("dropped the right-hand sides that follow the matrix")
    parts = [list(itertools.islice(lines, height)) for height in heights[:3]]

    starts = _positions("column pointers", parts[0], formats[0], columns + 1, entries + 1)
    if (starts[0], starts[-1]) != (1, entries + 1) or starts != sorted(starts):
        raise ValueError(f"the column pointers should ascend from 1 to {entries + 1}")
    i = _positions("row indices", parts[1], formats[1], entries, rows)
    j = (k for k, span in enumerate(itertools.pairwise(starts), 1) for _ in range(*span))
    values = _values(parts[2], formats[2], numbers * entries) if numbers else []
    listed = zip(i, j, *(values[part::numbers] for part in range(numbers)), strict=True)
    return (
        f"%%MatrixMarket matrix coordinate {field} {_SYMMETRIES.get(kind[1], 'general')}\n"
        f"{rows} {columns} {entries}\n" + "\n".join(" ".join(map(str, entry)) for entry in listed)
    )


def _fields(what: str, lines: list[str], form: re.Match[str], count: int) -> list[str]:
    """Spaces come first: some writers, SciPy among them, do not keep the width they declare."""
    fields = " ".join(lines).split()
    if len(fields) != count:
        width, repeat = int(form["width"]), int(form["repeat"] or 1)
        cut = (
            line[start : start + width].strip()
            for line in lines
            for start in range(0, min(len(line), repeat * width), width)
        )
        fields = list(filter(None, cut))
    if len(fields) != count:
        raise ValueError(f"the header calls for {count} {what}, but there are {len(fields)}")
    return fields


def _positions(
    what: str, lines: list[str], form: re.Match[str], count: int, last: int
) -> list[int]:
    fields = _fields(what, lines, form, count)
    for field in fields:
        if not is_count(field) or not 1 <= int(field) <= last:
            raise ValueError(f"the {what} should be from 1 to {last}, but one is {shown(field)}")
    return list(map(int, fields))


def _values(lines: list[str], form: re.Match[str], count: int) -> list[str]:
    values = []
    lines = [line.replace("E ", "E+").replace("D ", "D+") for line in lines]  # As in 0.1E 01.
    for field in _fields("values", lines, form, count):
        number = _REAL.fullmatch(field) or _REAL.fullmatch(with_exponent_letters(field))
        if number is None:
            raise ValueError(f"the value {shown(field)} is not a number")
        # Fortran applies a scale factor only to a field without an exponent.
        scaled = form["scale"] and not number["exponent"]
        values.append(f"{field}E-{form['scale']}" if scaled else number[0])
    return values
