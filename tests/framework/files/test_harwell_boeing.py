"""Harwell-Boeing files of every type, and their fixed-width fields."""

import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from support import normal


def lower_triangle(kind, form, *values, sides=()):
    """A file with the entries (1, 1), (2, 1) and (2, 2). Its indices touch."""
    heights = (2 + len(values) + len(sides[1:]), 1, 1, len(values), len(sides[1:]))
    lines = [
        "A title".ljust(72) + "KEY",
        "".join(f"{height:14}" for height in heights),
        f"{kind:14}{2:14}{2:14}{3:14}{0:14}",
        f"{'(3I2)':16}{'(3I1)':16}{form}",
    ]
    return "\n".join([*lines, *sides[:1], " 1 3 4", "122", *values, *sides[1:], ""])


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (("RUA", "(2D8.1)", " 1.5D+00-2.0D 01", " 3.0-101"), [[1.5, 0], [-20, 3e-101]]),
        (("rsa", "(3F4.1)", " 1.5-2.0 3.0"), [[1.5, -2], [-2, 3]]),
        (("RRA", "(1P,3E7.1)", "   15.0 2.0E+0 3.0E+0"), [[1.5, 0], [2, 3]]),
        (("isa", "(3I2)", " 1-2 3"), [[1, -2], [-2, 3]]),
        (("RZA", "(3F4.1)", " 0.0 2.0 0.0"), [[0, -2], [2, 0]]),
        (("CHA", "(6F4.1)", " 1.0 0.0 2.0-1.0 3.0 0.0"), [[1, 2 + 1j], [2 - 1j, 3]]),
        (("PSA", ""), [[1, 1], [1, 1]]),
    ],
)
def test_every_assembled_type(parts, expected, read):
    text = lower_triangle(*parts)
    assert read(text).tolist() == read(text.replace("\n", "\r\n")).tolist() == expected


def test_what_scipy_writes(read):
    a, file = np.triu(normal((7, 7), "float64")), io.StringIO()
    scipy.io.hb_write(file, scipy.sparse.csc_array(a))
    assert np.array_equal(read(file.getvalue()), a)


def test_right_hand_sides_are_reported(reported):
    text = lower_triangle("RUA", "(3F4.1)  (2F4.1)", " 1.0 2.0 3.0", sides=("F  1  0", " 8.0 9.0"))
    a, report = reported(text)
    assert a == [[1, 0], [2, 3]]
    assert "right-hand sides" in report


GOOD = lower_triangle("RUA", "(3F4.1)", " 1.0 2.0 3.0")
WRONG = {
    "elemental": (GOOD.replace("RUA", "RSE"), "RSE .*Matrix Market"),
    "cut": (GOOD.removesuffix(" 3.0\n"), "3 values, but there are 2"),
    "index": (GOOD.replace("122", "123"), "row indices should be from 1 to 2"),
    "pointers": (GOOD.replace(" 1 3 4", " 1 4 3"), "pointers should ascend"),
    "overflowed field": (GOOD.replace(" 2.0", "****"), "not a number"),
    "format": (GOOD.replace("(3F4.1)", ""), "line 4"),
}


@pytest.mark.parametrize(("content", "message"), WRONG.values(), ids=WRONG)
def test_a_refusal_names_the_format(content, message, read):
    with pytest.raises(ValueError, match=f"Harwell-Boeing file, .*{message}"):
        read(content)
