"""Tables of text, as people and programs save them."""

import gzip
import io
import itertools

import numpy as np
import pandas as pd
import pytest

from support import normal, run_python

A = [[1.5, -2000.0], [0.25, 4.0]]
CSV = "1.5,-2000\n0.25,4\n"

UNTIDY = {
    "clean": CSV,
    "gzip": gzip.compress(CSV.encode()),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{ascii(end): CSV.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\u2028", "\n \n")},
    **{ascii(mark): CSV.replace(",", mark) for mark in ("\t", ";", " ", ", ", " | ", "\u00a0")},
    "decimal commas": "1,5;-2000\n0,25;4",
    "decimal commas and tabs": "1,5\t-2000\n0,25\t4",
    "decimal commas and spaces": "1,5 -2000\n0,25 4",
    "decimal commas in quotes": '"1,5",-2000\n"0,25",4',
    "quotes": '"1.5" , "-2000"\n\'0.25\',"4"',
    "trailing separators": "1.5,-2000,,\n0.25,4,\n,,\n",
    "margin": ",,\n,1.5,-2000\n,0.25,4",
    "tabs and spaces": " 1.5\t-2000\n0.25  4\t",
    "semicolons at the ends": "1.5 -2000;\n0.25 4;",
    "declared": "sep=;\n1,5;-2000\n0,25;4",
    "fortran": "  0.15D+01 -0.2d4\n  .25  +4.",
    "mathematica": "15.*^-1\t-2*^3\n0.25\t4.",
    "accounting": "1.50,(2000.00)\n0.25,4",
    "accounting, decimal commas": "1,50;( 2000,00 )\n0,25;4",
    "typeset minus": CSV.replace("-", "\u2212"),
    "full width": CSV.replace("1.5", "１．５"),
    "fenced": f"```csv\n{CSV}```\n",
    "matlab": "   1.5000000e+00  -2.0000000e+03\n   2.5000000e-01   4.0000000e+00\n",
    "octave": "# Created by Octave\n# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n"
    " 1.5 -2000\n 0.25 4\n\n\n",
}


@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_untidy_files_give_the_clean_matrix_in_silence(content, read):
    np.testing.assert_array_equal(read(content), np.array(A), strict=True)


DRESSED = {
    "header": ("a,b\n" + CSV, "row 1 as a header: 'a', 'b'"),
    "units": ("a,b\nm,kg\n" + CSV, "row 2 as a header"),
    "title": ("Run 3, of 2020, final\n\n" + CSV, "row 1"),
    "title of one word less": ("Stiffness\n1.5 -2000\n0.25 4", "Stiffness"),
    "title that starts with a number": ("2 by 2 test matrix\n1.5 -2000\n0.25 4", "row 1"),
    "counted columns": ("name,1,2\na,1.5,-2000\nb,0.25,4", "header: 'name'"),
    "numbered names": ("\tVar 1\tVar 2\nVar 1\t1.5\t-2000\nVar 2\t0.25\t4", "labels: 'Var 1'"),
    "details": ("Rows:,2\nBy:,me\n\n,a,b\na,1.5,-2000\nb,0.25,4", "Rows:"),
    "comments": ("# 1,2\n1.5,-2000 # first\n% 3,4\n0.25,4", "comment in row 1: '# 1,2', and 2"),
    "labels": ("a,1.5,-2000\nNA,0.25,4", "column 1 as labels: 'a', 'NA'"),
    "labels on the right": ("1.5,-2000,New York\n0.25,4,NA", "column 3 as labels: 'New York'"),
    "two columns on the right": ("1.5 -2000 a x\n0.25 4 b y", "column 4 as labels.*column 3"),
    "labels on both sides": (",a,b,kind\na,1.5,-2000,x\nb,0.25,4,y", "column 4 as labels"),
    "write.table, factor": ('"a" "b" "f"\n"1" 1.5 -2000 "x"\n"2" 0.25 4 "y"', "labels: '1', '2'"),
    "dates on the right": ("1.5,-2000,2020-01-01\n0.25,4,2020-01-02", "column 3 as labels"),
    "header i, j": ("i,j\n" + CSV, "header: 'i', 'j'"),
    "labels i, j": (",i,j\ni,1.5,-2000\nj,0.25,4", "labels: 'i', 'j'"),
    "roman labels": ("I,1.5,-2000\nII,0.25,4", "labels: 'I', 'II'"),
    "corner i": ("i,1,2\n1,1.5,-2000\n2,0.25,4", "header: 'i'"),
    "year in brackets": ("Results (2020)\n1.5 -2000\n0.25 4", "row 1"),
    "labels like comments": ("x,a,b\n% up,1.5,-2000\ndown,0.25,4", "'% up'"),
    "labels with spaces": ("New York,1.5,-2000\nItem 2,0.25,4", "New York"),
    "two columns of labels": ("a,x,1.5,-2000\na,y,0.25,4", "column 2 as labels"),
    "dates": ("2020-01-01,1.5,-2000\n2020-01-02,0.25,4", "2020-01-01"),
    "code page": (";Größe;Maß\nGröße;1,5;-2000\nMaß;0,25;4".encode("cp1252"), "Größe"),
    "shift-jis": (",表,値\n表,1.5,-2000\n値,0.25,4".encode("shift-jis"), "labels"),
    "line break in a name": ('"a\nb","c, ""d"""\n' + CSV, "'a b'"),
    "write.csv": ('"","a","b"\n"1",1.5,-2000\n"2",0.25,4', "labels: '1', '2'"),
    "write.csv2": ('"";"a";"b"\n"a";1,5;-2000\n"b";0,25;4', "labels"),
    "write.table": ('"V1" "V2"\n"1" 1.5 -2000\n"2" 0.25 4', "labels: '1', '2'"),
    "write.table, unquoted": ("V1 V2\n1 1.5 -2000\n2 0.25 4", "labels: '1', '2'"),
    "write.table, years": ('"2019" "2020"\n"2019" 1.5 -2000\n"2020" 0.25 4', "header: '2019'"),
    "quoted years": ('"2019","2020"\n' + CSV, "header: '2019'"),
    "years": ("year,2019,2020\n2019,1.5,-2000\n2020,0.25,4", "labels: '2019'"),
    "years and names": ("land,2019,2020\nPeru,1.5,-2000\nChad,0.25,4", "header: 'land'"),
    "years on the left": ("year,a,b\n2019,1.5,-2000\n2020,0.25,4", "labels=False keeps it"),
    "markdown": ("| | a | b |\n|---|---|---|\n| a | 1.5 | -2000 |\n| b | 0.25 | 4 |", "labels"),
    "thousands": ('1.5,"-2,000"\n0.25,4', "row 1, column 2 .*-2000.0, with a thousands"),
    "thousands points": ("1,5;-2.000\n0,25;4", "thousands"),
    "thousands spaces": ("1,5;-2\u00a0000\n0,25;4", "thousands"),
}


@pytest.mark.parametrize(("content", "report"), DRESSED.values(), ids=DRESSED)
def test_whatever_is_dropped_is_reported(content, report, read):
    with pytest.warns(UserWarning, match=report):
        assert read(content).tolist() == A


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("names", [None, "abcd", [2001, 2002, 2003, 2004], [5, 10, 20, 40]])
@pytest.mark.parametrize("index_name", [None, "name"])
def test_a_correlation_matrix_of_pandas(index, header, names, index_name, reported):
    frame = pd.DataFrame(normal((9, 4), "float64"), columns=names and list(names)).corr()
    frame = frame.rename_axis(index=index_name)
    for style in ({}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": " "}):
        a, report = reported(frame.to_csv(index=index, header=header, **style))
        assert a == frame.to_numpy().tolist()
        assert ("header:" in report, "labels:" in report) == (header, index)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (2, 2), (5, 2), (2, 5), (3, 4)])
def test_any_frame_of_pandas_with_its_default_labels(shape, reported):
    for a in (normal(shape, "float64"), normal(shape, "complex128"), np.full(shape, 7)):
        assert reported(pd.DataFrame(a).to_csv())[0] == a.tolist()


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (3, 3)])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_savetxt(shape, dtype, delimiter, reported):
    a, file = normal(shape, dtype), io.StringIO()
    np.savetxt(file, a, delimiter=delimiter, header="1 2 3", footer="end")
    assert reported(file.getvalue())[0] == a.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,-3i\n4,5e-1-1D1i",
        "1 + 2i   0 - 3i\n4 + 0i   0.5 - 10i",
        "(1+2j) (0+-3j)\n(4+0j) (.5-10j)",
        "(1,2) (0,-3)\n(4, 0) (0.5,-10)",
        "1+2j;-3J\n4;0,5-10j",
        "1 + 2*I,-3.*I\n4,5.*^-1 - 10.*I",
        "1 + 2*I  -3*I\n4  0.5 - 1.*^1*I",
        "1.0 + 2.0im\t-3im\n4\t0.5 - 10.0im",
    ],
)
def test_complex_numbers(text, read):
    assert read(text).tolist() == [[1 + 2j, -3j], [4, 0.5 - 10j]]


@pytest.mark.parametrize("unit", "ijI")
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_unit_without_a_coefficient_is_an_entry_wherever_it_stands(unit, delimiter, reported):
    values = {"i": 1j, "-i": -1j, "1-i": 1 - 1j, "3": 3}
    for cells in itertools.product(values, repeat=4):
        a, b, c, d = (cell.replace("i", unit) for cell in cells)
        expected = np.reshape([values[cell] for cell in cells], (2, 2)).tolist()
        for text in (f"{a},{b}\n{c},{d}", f"n,x,y\nx,{a},{b}\ny,{c},{d}"):
            assert reported(text.replace(",", delimiter))[0] == expected, text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.25+101 -.5-300", [[0.25e101, -0.5e-300]]),
        ("(1.0-101,2.0-102)", [[1e-101 + 2e-102j]]),
        ("2.5-101i 1", [[2.5 - 101j, 1]]),
    ],
)
def test_an_exponent_of_three_digits_needs_no_letter(text, expected, read):
    assert read(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,2\n1,0,1\n2,1,0", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("0,1\n0.5,0.5", [[0, 1], [0.5, 0.5]]),
        ("1,2\n3,4\n5,6", [[1, 2], [3, 4], [5, 6]]),
        ("500,100\n100,200", [[500, 100], [100, 200]]),
        ("1 2 3\n4 5 6\n7 8 9\n1 1 1", [[1, 2, 3], [4, 5, 6], [7, 8, 9], [1, 1, 1]]),
        ("100 200\n300 400", [[100, 200], [300, 400]]),
        ("0\n1\n2", [[0], [1], [2]]),
        ("1,-1,1", [[1, -1, 1]]),
        ("9007199254740993 1e-400 inf", [[9007199254740992, 0, np.inf]]),
        ("2.2250738585072011D-308 10d0", [[2.225073858507201e-308, 10]]),
    ],
)
def test_plain_numbers_are_not_taken_for_anything_else(text, expected, read):
    assert read(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected", "report"),
    [
        ("1,234;2,345", [[1.234, 2.345]], "for thousands, give decimal='.'"),
        ("t,y\n0,.5\n1,.7\n2,.9", [[0, 0.5], [1, 0.7], [2, 0.9]], "is kept"),
        (
            "age size\n1 5 6\n2 7 8\n3 1 1\n4 2 2",
            [[1, 5, 6], [2, 7, 8], [3, 1, 1], [4, 2, 2]],
            "is kept",
        ),
        ("1,5\n2,25\n3,75", [[1, 5], [2, 25], [3, 75]], "read as two columns"),
        ("1,2\n3,j", [[1, 2], [3, 1j]], "column 2 holds 'j', which is read as the imaginary unit"),
        ("a,b,c\n2,0,9\n5,9,5", [[2, 0, 9], [5, 9, 5]], "header"),
        ("My matrix\n1 2 3\n2 5 6\n3 6 9", [[1, 2, 3], [2, 5, 6], [3, 6, 9]], "'My'"),
    ],
)
def test_a_doubt_is_reported(text, expected, report, reported):
    a, said = reported(text)
    assert a == expected
    assert report in said


WRONG = {
    "short row": ("1,2,3\n4,5\n6,7,8", "row 2 has 2 cells, but row 1 has 3: column 3"),
    "long row": ("1 2\n\n3 4 5\n6 7", "row 3 has 3 cells.*column 3"),
    "short first row": ("1,2\n3,4,5\n6,7,8", "row 1 has 2 cells.*skip_rows=1"),
    "triangle": ("a,1\nb,2,3\nc,4,5,6", "row 2 has 3 cells"),
    "empty cell": ("1,2,3\n4,,6", "row 2, column 2 is empty"),
    "empty cell between tabs": ("1\t2\t3\n4\t\t6", "row 2, column 2 is empty"),
    "empty first cell": (",2,3\n4,5,6\n7,8,9", "row 1, column 1 is empty"),
    "empty first cell, symmetric": (",.5,.7\n.5,1,.3\n.7,.3,1", "row 1, column 1 is empty"),
    "empty last cell": ("1,2\n3,", "row 2, column 2 is empty"),
    "empty column": ("a,b,c\n1,2,\n3,4,", "row 2, column 3 is empty"),
    "empty cell in a column": ('1\n""\n3', "row 2, column 1 is empty"),
    "word before a number": ("b\nabout 1.5\n2\n3", "row 2 has 2 cells"),
    "thousands with decimals": ("1,234.5\n7,345.25\n3,456.5", "one number or two"),
    "minus zero": ("-0,5\n1,5", "one number or two"),
    "word": ("1,2\n3,four", "row 2, column 2 holds 'four'"),
    "word in the first row": ("1,two,3\n4,5,6", "row 1, column 2 holds 'two'"),
    "word in the corner": ("x,2,3\n4,5,6\n7,8,9", "row 1, column 1 holds 'x'"),
    "missing": ("NA,NA\n1,2", "row 1, column 1 holds 'NA'"),
    "error value": ("1,2\n#DIV/0!,4", "row 2, column 1 holds '#DIV/0!'"),
    "beside labels": (",a,b\na,1,?\nb,2,3", "row 2, column 3"),
    "underscore": ("1_0,2", "column 1"),
    "brackets": ("(5),2j", "column 1"),
    "brackets and minus signs": ("1.5,-2\n(0.1),(0.2)", "row 2, column 1.*without minus signs"),
    "numbered in brackets": ("(1),(2)\n1.5,2.5", "numbering; give header=True"),
    "a difference": ("1,2.5-10\n3,4", "row 1, column 2"),
    "unknown complex form": ("2,1-j2\n1+j2,3", "row 1, column 2 holds '1-j2'"),
    "missing beside a unit": ("i,n/a\n-i,3", "row 1, column 2 holds 'n/a'"),
    "typeset power": ("1×10^3,2\n2×10^3,3", "row 1, column 1"),
    "units on the right": ("1;2 kg\n3;4 kg", "row 1, column 2 holds '2 kg'"),
    "missing on the right": ("1,NA\n3,NA", "row 1, column 2 holds 'NA'"),
    "totals on the right": ("1,2,a\n3,4,b\n4,6,Total", "row 3 is labelled 'Total'"),
    "stray quote": ('"1"2,3\n4,5', "row 1, column 1"),
    "overflow": ("1,1e999", "row 1, column 2.*too large"),
    "two marks": ("1,5;2.5", "row 1, column 2.*decimal mark"),
    "thousands or decimals": ("1,234\t5\n6\t7", "row 1, column 1 holds '1,234'"),
    "one column or two": ("1,234\n5,678\n9,012", "one number or two"),
    "thousands or a square": ("1,234\n5,678", "one number or two"),
    "long decimals": ("0,7071\n1,4142\n3,1416", "one number or two"),
    "decimals between commas": ("1,05,2,5\n3,5,4,5", "row 1, column 1: '1,05'"),
    "numbered or not": ("0,1,2\n1,2,3\n4,5,6\n7,8,9", "header=True or header=False"),
    "totals": ("a,1,2\nb,3,4\nTotal,4,6", "row 3 is labelled 'Total'"),
    "only a header": ("a,b\n", "no numbers"),
    "only comments": ("# a\n", "no numbers"),
    "binary": (bytes(range(256)), "binary"),
}


@pytest.mark.parametrize(("content", "message"), WRONG.values(), ids=WRONG)
def test_wrong_tables_are_refused_with_the_place(content, message, read):
    with pytest.raises(ValueError, match=f"matrix: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("7,8\n1,2", {"header": True}, [[1, 2]]),
        ("Title\n7,8,9\n1,2,3", {"header": True}, [[1, 2, 3]]),
        ("a,b\n1,2", {"header": True}, [[1, 2]]),
        ("0,1\n1.0,2.5\n2.5,1.0", {"header": False}, [[0, 1], [1, 2.5], [2.5, 1]]),
        ("7,1\n5,2", {"labels": True}, [[1], [2]]),
        ("id,a\n0,1.5\n1,2.5", {"labels": False}, [[0, 1.5], [1, 2.5]]),
        (",.5,.7\n.5,1,2\n.7,2,1", {"header": True}, [[1, 2], [2, 1]]),
        ("1,5\n2\n3,25", {"decimal": ","}, [[1.5], [2], [3.25]]),
        ("1,234\t5", {"decimal": "."}, [[1234, 5]]),
        ("1,234\n5,678\n9,012", {"decimal": ".", "delimiter": "space"}, [[1234], [5678], [9012]]),
        ("1,05", {"delimiter": ","}, [[1, 5]]),
        ("1:2", {"delimiter": ":"}, [[1, 2]]),
        ("2\n1 2\n3 4", {"skip_rows": 1}, [[1, 2], [3, 4]]),
    ],
)
def test_options_override_the_guess(text, options, expected, reported):
    assert reported(text, **options)[0] == expected


@pytest.mark.parametrize(
    "options",
    [
        {"header": 0},
        {"header": False},
        {"decimal": ";"},
        {"delimiter": "ab"},
        {"skip_rows": -1},
        {"variable": "A"},
    ],
)
def test_options_that_do_not_fit(options, read):
    with pytest.raises(ValueError, match=r"must be|not a number|no variable"):
        read("a,b\n1,2", **options)


@pytest.mark.parametrize("title", ["Order 2", "2 by 2", "Run 1 2", "a;b 1", "Table 1, results"])
def test_a_title_does_not_choose_the_delimiter(title, reported):
    assert reported(f"{title}\n1,2\n4,5")[0] == [[1, 2], [4, 5]]


def test_a_long_table_may_change_its_spelling(read):
    rows = "1.5 2\n" * 20_000
    assert read(rows + "3i 4")[-2:].tolist() == [[1.5, 2], [3j, 4]]
    with pytest.raises(ValueError, match="row 20001, column 2"):
        read(rows + "3 4..")


def test_an_empty_row_in_quotes_above_a_column(reported):
    assert reported('Title\n""\nb\n1\n2')[0] == [[1], [2]]


def test_the_variables_of_an_octave_file(read):
    text = (
        "# name: D\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n2\n\n\n"
        "# name: z\n# type: complex scalar\n(1,2)\n\n\n"
        "# name: S\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 1 5\n"
    )
    assert read(text, variable="D").tolist() == [[1, 0], [0, 2]]
    assert read(text, variable="z").tolist() == [[1 + 2j]]
    with pytest.raises(ValueError, match=r"D \(diagonal matrix\), z"):
        read(text)
    with pytest.raises(ValueError, match="-v7"):
        read(text, variable="S")


def test_the_report_reaches_standard_error(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n" + CSV)
    script = "import eigenforge; print(eigenforge.read_matrix('a.csv').tolist())"
    done = run_python("-c", script, cwd=tmp_path)
    assert done.stdout.strip() == str(A)
    assert "a.csv: dropped row 1 as a header" in done.stderr
