"""Matrix Market and .npy files, clean, untidy and wrong."""

import gzip
import io

import numpy as np
import pytest
import scipy.io

import eigenforge as ef
from support import DTYPES, normal, shared_files

HEAD = "%%MatrixMarket matrix "
TEXT = HEAD + "coordinate real symmetric\n% Müller\n2 2 3\n1 1 1.5\n2 1 -2e+03\n2 2 4\n"


def npy(a, **options):
    file = io.BytesIO()
    np.save(file, a, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("coordinate real general\n2 3 2\n1 3 .5\n2 1 -1.", [[0, 0, 0.5], [-1, 0, 0]]),
        ("coordinate integer symmetric\n2 2 1\n2 1 7", [[0.0, 7], [7, 0]]),
        ("coordinate real symmetric\n2 2 1\n1 2 7", [[0.0, 7], [7, 0]]),
        ("coordinate integer general\n1 1 1\n1 1 100000000000000000000", [[1e20]]),
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1", [[1.0, 1], [1, 0]]),
        ("array integer general\n2 1\n-2.5e+01\n3.", [[-25.0], [3]]),
        ("coordinate pattern general\n2 2 1\n1 2 1.0e+00", [[0.0, 1], [0, 0]]),
        ("array real general\n2 1\n2.5-101\n-.5+200", [[2.5e-101], [-0.5e200]]),
        ("coordinate complex hermitian\n2 2 1\n2 1 1 2", [[0, 1 - 2j], [1 + 2j, 0]]),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 3", [[0.0, -3], [3, 0]]),
        ("coordinate real general\n1 1 2\n1 1 3\n1 1 4", [[7.0]]),
        ("coordinate real general\n1 2 0", [[0.0, 0]]),
        ("array real general\n2 2\n1\n2\n3\n4", [[1.0, 3], [2, 4]]),
        (
            "array real general\n1 2\n5e-324\n1.7976931348623157e308",
            [[5e-324, np.finfo(float).max]],
        ),
        ("array real symmetric\n2 2\n1\n2\n3", [[1.0, 2], [2, 3]]),
        ("array real skew-symmetric\n2 2\n2", [[0.0, -2], [2, 0]]),
        ("array complex hermitian\n2 2\n1 0\n2 1\n3 0", [[1, 2 - 1j], [2 + 1j, 3]]),
    ],
)
def test_every_kind_of_matrix_market_file(text, expected, read):
    np.testing.assert_array_equal(read(HEAD + text), np.array(expected), strict=True)


UNTIDY = {
    "gzip": gzip.compress(TEXT.encode()),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "upper case": TEXT.upper(),
    "tabs": TEXT.replace(" ", "\t"),
    "fixed spaces": TEXT.replace(" ", "\u00a0"),
    "padding": TEXT.replace("\n", " \n  "),
    "empty lines": "\n" + TEXT.replace("\n", "\n\n"),
    "no last newline": TEXT.rstrip(),
    "late comment": TEXT.replace("2 1", "% here\n2 1"),
    "fortran exponent": TEXT.replace("e+03", "D+03"),
    "plus": TEXT.replace("1.5", "+1.5"),
    "typeset minus": TEXT.replace("-", "\u2212"),
}


@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_untidy_files(content, read):
    assert read(content).tolist() == [[1.5, -2000], [-2000, 4]]


WRONG = {
    "empty": ("", "empty"),
    "late header": ("% By me\n" + TEXT, "line 2.*%%MatrixMarket"),
    "short header": (HEAD + "coordinate real\n1 1 0\n", "header"),
    "unknown symmetry": (TEXT.replace("symmetric", "symetric"), "symetric"),
    "no sizes": (HEAD + "array real general\n", "no size line"),
    "decimal comma": (TEXT.replace("1.5", "1,5"), "line 4 .*1,5"),
    "extra column": (TEXT.replace("2 2 4", "2 2 4 1"), "line 6"),
    "fraction in integers": (TEXT.replace("real", "integer"), "line 4"),
    "values in a pattern": (TEXT.replace("real", "pattern"), "line 4.*write 'real'"),
    "truncated": (TEXT.replace("2 2 4\n", ""), "3 entries, but there are 2"),
    "too long": (TEXT + "1 1 1\n", "3 entries, but there are 4"),
    "index 0": (TEXT.replace("1 1 1.5", "0 1 1.5"), "Line 4"),
    "index too large": (TEXT.replace("2 2 4", "3 2 4"), "Line 6"),
    "both triangles": (TEXT.replace("2 2 4", "1 2 4"), "both given"),
    "not square": (TEXT.replace("2 2 3", "2 3 3"), "cannot be 2 × 3"),
    "skew diagonal": (TEXT.replace("symmetric", "skew-symmetric"), r"\(1, 1\)"),
    "huge": (HEAD + "coordinate real general\n99999999 99999999 0\n", "GB"),
    "cut gzip": (gzip.compress(TEXT.encode())[:-9], "ended"),
    "cut npy": (npy(np.eye(3))[:-9], "read"),
    "garbled npy": (npy(np.eye(3)).replace(b"}", b" "), "header"),
    "objects": (npy(np.array([None])), "never unpickled"),
    "strings": (npy(np.array(["a"])), "must hold"),
}


@pytest.mark.parametrize(("content", "message"), WRONG.values(), ids=WRONG)
def test_wrong_files_are_refused_by_name(content, message, read):
    with pytest.raises(ValueError, match=f"matrix: .*{message}"):
        read(content)


def test_coordinates_without_their_header_do_not_pass_for_a_table(tmp_path):
    (tmp_path / "a.mtx").write_text("3 3 2\n1 1 5\n2 2 6\n")
    with pytest.raises(ValueError, match="%%MatrixMarket"):
        ef.read_matrix(tmp_path / "a.mtx")
    assert ef.read_matrix(tmp_path / "a.mtx", delimiter="space")[2].tolist() == [2, 2, 6]


@pytest.mark.parametrize("dtype", DTYPES)
def test_npy_keeps_every_bit(dtype, read):
    a = normal((2, 3, 4), dtype)
    for saved in (a, np.asfortranarray(a), a.astype(a.dtype.newbyteorder())):
        np.testing.assert_array_equal(read(npy(saved)), a, strict=True)
    np.testing.assert_array_equal(read(gzip.compress(npy(a))), a, strict=True)


def test_the_size_limit_can_be_set(read, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_MAX_BYTES", "31")
    for content in (TEXT, npy(np.eye(2)), npy(np.eye(2, dtype=bool))):
        with pytest.raises(ValueError, match="EIGENFORGE_MAX_BYTES"):
            read(content)


@pytest.mark.parametrize("path", shared_files("matrixmarket/*"))
def test_the_collection_reads_as_in_scipy(path):
    assert np.array_equal(ef.read_matrix(path), scipy.io.mmread(path, spmatrix=False).toarray())
