"""Properties of the text reader, on seeded random files."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

ENTRIES = st.floats(allow_nan=False, allow_infinity=False)
NAMES = st.sampled_from(["a", "Größe", "x 1", "p,q", "r;s", 'say "hi"', "2020-01-02", "5Y"])
STYLES = [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]
PIECES = [*"0123456789.,;\t \n\r\"'#%()+-eDij|a\u2212\u00a0", "nan", "sep=", "NA", "0,1,2\n"]


@st.composite
def matrices(draw, least=1):
    width = draw(st.integers(least, 5))
    row = st.lists(ENTRIES, min_size=width, max_size=width)
    return draw(st.lists(row, min_size=least, max_size=5))


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


@settings(max_examples=120)
@given(
    a=matrices(least=2),
    style=st.sampled_from(STYLES),
    names=st.lists(NAMES, min_size=5, max_size=5),
    dress=st.sets(st.sampled_from(["header", "labels", "title", "comment", "trailing", "D"])),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"]),
)
def test_however_it_is_saved_every_bit_comes_back(a, style, names, dress, end, encoding, reported):
    delimiter, decimal = style
    exponent = "D" if "D" in dress else "e"
    rows = [[f"{x:.17e}".replace(".", decimal).replace("e", exponent) for x in row] for row in a]
    if "labels" in dress:
        rows = [[quoted(name), *row] for name, row in zip(names, rows, strict=False)]
    if "header" in dress:
        rows.insert(0, ['""'] * ("labels" in dress) + [quoted(n) for n in names[: len(a[0])]])
    lines = [delimiter.join(row) + delimiter * ("trailing" in dress) for row in rows]
    lines = ["# 1, 2"] * ("comment" in dress) + ["Results of run 7"] * ("title" in dress) + lines
    read, report = reported(end.join(lines).encode(encoding))
    assert repr(read) == repr(a)
    assert bool(report) == bool(dress - {"trailing", "D"})


@settings(max_examples=100)
@given(
    a=matrices(least=3),
    delimiter=st.sampled_from(",;\t"),
    bad=st.sampled_from(["", "x", "NA"]),
    data=st.data(),
)
def test_one_bad_cell_is_named(a, delimiter, bad, data, read):
    rows = [list(map(repr, row)) for row in a]
    i, j = data.draw(st.integers(0, len(a) - 1)), data.draw(st.integers(0, len(a[0]) - 1))
    rows[i][j] = bad
    with pytest.raises(ValueError, match=f"row {i + 1}, column {j + 1} "):
        read("\n".join(map(delimiter.join, rows)))


@settings(max_examples=250)
@given(text=st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_gives_a_matrix_or_one_line_of_our_own(text, reported):
    try:
        a, _ = reported(text)
    except ValueError as error:
        assert "\n" not in str(error)
        assert "damaged" not in str(error)
    else:
        assert a and a[0]


@pytest.mark.parametrize(
    "piece", ["1", " ", '"', '"\n', "(", "(1,", "1 #", "-", "e", "1 + ", "a\n", "\n", "# name: a\n"]
)
def test_long_repetitions_do_not_hang(piece, reported):
    """A reader that is quadratic in any of these takes billions of steps."""
    with contextlib.suppress(ValueError):
        assert reported("1" + piece * 50_000 + "x\n7.5,2\n")[0][-1][-1] == 2
