"""The public kernels are documented, and those of version 0.1.0 work under their first names."""

import importlib
import pkgutil
import re

import numpy as np
import pytest

from eigenforge import kernels
from eigenforge.kernels import fans, strip_qr, strip_reflectors, strips
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.fans import make_fan
from eigenforge.kernels.strips import add_to_row, clear_rows, load_row, strip_width
from support import ROOT, assert_close, normal

PUBLIC = [found.name for found in pkgutil.iter_modules(kernels.__path__) if found.name[0] != "_"]


def module(name):
    return importlib.import_module(f"eigenforge.kernels.{name}")


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_kernel_has_a_docstring(name):
    offered = {word: getattr(module(name), word) for word in module(name).__all__}
    assert [word for word, x in offered.items() if callable(x) and not x.__doc__] == []


def test_each_row_of_the_page_lists_its_module():
    page = (ROOT / "docs" / "kernels.md").read_text("utf-8").partition("| Former module")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", page, re.MULTILINE)
    assert rows
    for name, offers in rows:
        assert set(re.findall(r"`(\w+)`", offers)) <= set(module(name).__all__)


@kernel
def clear_first_column(a, weights, runs, factors):
    return make_fan(a[:, 0], weights, 0, 1, len(a), False, runs, factors)


def test_rotations_under_their_first_names():
    given = normal((6, 3))
    a, (runs, factors) = given.copy(), fans.new_program(rotations=6, like=given)
    made, used = clear_first_column(a, np.ones(6), runs, factors)
    runs, factors = runs[:made], factors[:used]
    fans.apply_to_rows(runs=runs, factors=factors, a=a, left=0, right=3, conjugate=False)
    assert_close(a[:, 0], np.linalg.norm(given[:, 0]) * np.eye(6)[0], 6)
    fans.apply_to_rows(*fans.adjoint_program(runs=runs, factors=factors), a, 0, 3, False)
    assert_close(a, given, 6)


@kernel
def move_second_row_into_first(x):
    add_to_row(x, 0, load_row(x, strip_width(x)))
    clear_rows(x, 1, 2)


def test_reflectors_under_their_first_names():
    x = np.ones((4, strips.STRIP_BYTES // 8))
    move_second_row_into_first(x)
    assert (x.T == [2, 0, 1, 1]).all()
    given = normal((30, 7))
    r = given.copy()
    q = strip_qr.qr_by_strips(a=r, keep_q=True)
    assert isinstance(q, strip_reflectors.StripReflectors) and strip_reflectors.longest_strip() > 30
    assert_close(q.leading_columns(7) @ np.triu(r[:7]), given, 30)
