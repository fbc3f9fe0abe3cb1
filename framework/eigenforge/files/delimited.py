"""CSV, TSV and whitespace-separated text: from lines to rows of cells."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eigenforge._types import Array
from eigenforge.files.cells import (
    Row,
    is_error_value,
    is_name,
    is_number,
    shown,
    with_exponent_letters,
)
from eigenforge.files.numbering import counts_from
from eigenforge.files.options import SPACE, Options
from eigenforge.files.table import find_body
from eigenforge.files.text import FIXED_SPACES
from eigenforge.files.values import Body, to_array

Line = tuple[int, str]

# In the order of preference, when two explain a file equally well.
_DELIMITERS = ("\t", ";", ",", "|", SPACE)
# So much of the end of a file is looked at to choose the delimiter.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 20, 1000
_MOST_LINES_IN_A_CELL = 10

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*+', re.IGNORECASE)
_COMMENT = re.compile(r" *+(?:[#%!]|//)")
_REMARK = re.compile(r"(?<=[\d.])[ \t]++# [^,;\t#]*+$")
_RULE = re.compile(r" *+```.*|(?=.*(?:---|===))[-=|:+ ]++")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*+$')
_GROUPING_SPACE = re.compile(rf"(?<=\d)[{FIXED_SPACES}\u2019](?=\d{{3}}(?!\d))")
_REAL = r"[\w.+-]++"
_PAIR = re.compile(rf"\( *+({_REAL}) *+, *+\+?({_REAL}) *+\)")
_LOOSE_SIGN = re.compile(r"(?<=[\d.]) ++([+-]) ++(?=[\d.][\d.eE*^+-]{0,40}+[ijI]|[ijI]\b)")
# It starts with plain characters, which makes the search fast.
_PADDED = re.compile(r"\t0\d(?<=\d\t0\d)")
_ONE_DECIMAL = re.compile(r"[+-]?\d++\t\d++(?:[eE][+-]?\d++)?")
_FRACTION = re.compile(r"[+-]?\d\t\d++(?<=\d[1-9])")
_LONG_FRACTION = re.compile(r"^[+-]?\d\d?\t\d{3,}[1-9]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\t\d{3}(?:\.\d++)?")


def read_delimited(text: str, options: Options, notes: list[str], first: int = 1) -> Array:
    """The matrix in a table of text, whose first line is number `first` in its file."""
    lines = [line for line in _lines(text, first, options.decimal) if line[0] > options.skip_rows]
    if lines and (declared := _DECLARATION.fullmatch(lines[0][1])):
        options = replace(options, delimiter=options.delimiter or declared[1])
        del lines[0]
    delimiter = options.delimiter or _guess_delimiter(lines, options.decimal)
    comments: list[Line] = []
    body = find_body(list(_rows(lines, delimiter, comments)), options, notes)
    if comments:
        number, comment = comments[0]
        more = f", and {len(comments) - 1} more" if len(comments) > 1 else ""
        notes.insert(0, f"dropped a comment in row {number}: {shown(comment.strip())}{more}")
    if delimiter == "," and options.delimiter is None and options.decimal is None:
        _check_commas(body, options, notes)
    return to_array(body, options.decimal, delimiter == ";", notes)


def _lines(text: str, first: int, decimal: str | None) -> Iterator[Line]:
    """The lines that hold anything. A cell in quotes may run over a few of them."""
    if not text.isascii():
        text = _GROUPING_SPACE.sub("'", text)
        for space in FIXED_SPACES:
            text = text.replace(space, " ")
    lines, joined = text.split("\n"), 0
    for k, line in enumerate(lines):
        if k < joined or not line or line.isspace():
            continue
        if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for end in range(k + 1, min(k + _MOST_LINES_IN_A_CELL, len(lines))):
                if lines[end].count('"') % 2:
                    line, joined = " ".join(lines[k : end + 1]), end + 1
                    break
        if "(" in line and decimal != "," and not _PAIR.sub("", line).strip(" \t,"):
            # Complex numbers of Fortran, C++ and Octave.
            line = _PAIR.sub(r"\1+\2j", with_exponent_letters(line))
        if line[-1].isdigit() or not _RULE.fullmatch(line):
            yield first + k, line


@functools.cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    quoted = r'"((?:[^"]++|"")*+)"|' + r"'([^']*+)'"
    if delimiter == SPACE:
        return re.compile(rf"(?:{quoted})(?!\S)|(\S++)")
    mark = re.escape(delimiter)
    return re.compile(rf"(?: *+(?:{quoted}) *+|([^{mark}]*+)){mark}")


def _split(line: str, delimiter: str) -> str:
    """The cells between tabs."""
    if delimiter == SPACE:
        line = line.rstrip(" \t;,")
        if "i" in line or "j" in line or "I" in line:
            line = _LOOSE_SIGN.sub(r"\1", line)
    elif delimiter == ",":
        line = line.rstrip(";")
    if '"' in line or "'" in line:
        found = _cell_pattern(delimiter).findall(line + delimiter)
        return "\t".join("".join(groups).replace("\t", " ").strip() for groups in found)
    if delimiter == SPACE:
        return "\t".join(line.split())
    if " " in line or (delimiter != "\t" and "\t" in line) or not line.isascii():
        return "\t".join(cell.replace("\t", " ").strip() for cell in line.split(delimiter))
    return line.replace(delimiter, "\t")


def _guess_delimiter(lines: Sequence[Line], decimal: str | None) -> str:
    """The one that leaves the fewest characters outside numbers and labels."""
    data = (
        text for _, text in reversed(lines) if not _COMMENT.match(text) and re.search(r"\d", text)
    )
    sample = [text[:_SAMPLE_CHARACTERS] for text in itertools.islice(data, _SAMPLE_LINES)]
    sample = sample or [lines[-1][1][:_SAMPLE_CHARACTERS] if lines else ""]
    present = [mark for mark in _DELIMITERS if mark == SPACE or any(mark in s for s in sample)]
    if decimal == "," and "," in present and not any('"' in text for text in sample):
        present.remove(",")
    splits = {mark: [_split(text, mark).split("\t") for text in sample] for mark in present}
    # The last line is the least likely to be a title, and titles must have no say.
    present = [mark for mark in present if len(splits[mark][0]) > 1] or present
    # Among labelled lines, a header such as "Var 1, Var 2" could pass for numbers between spaces.
    unlabelled = any(is_number(splits[mark][0][0]) for mark in present)
    others = range(1, len(sample)) if unlabelled else ()
    voters = [0, *(k for k in others if any(_is_data(splits[mark][k]) for mark in present))]
    return min(present, key=lambda mark: sum(_unexplained(splits[mark][k]) for k in voters))


def _is_data(cells: list[str]) -> bool:
    return any(map(is_number, cells)) and not any(map(is_name, cells))


def _unexplained(cells: list[str]) -> int:
    if is_name(cells[0]) and any(map(is_number, cells)):
        cells = cells[1:]
    # 100 200 is two numbers sooner than one.
    return sum(
        int(" " in cell) if is_number(cell) else len(cell.replace(" ", "")) for cell in cells
    )


def _rows(lines: Sequence[Line], delimiter: str, comments: list[Line]) -> Iterator[Row]:
    """The rows that are not empty. What is left out as a comment is added to `comments`."""
    data = (Row(n, _split(text, delimiter)) for n, text in lines[::-1] if not _COMMENT.match(text))
    last = next((row for row in data if row.text.strip("\t")), Row(0, ""))
    labelled_width = last.width if is_name(last.first) else None
    for k, (number, line) in enumerate(lines):
        if _COMMENT.match(line):
            if _is_comment(Row(number, _split(line, delimiter)), labelled_width):
                comments.append((number, line))
                continue
        elif "#" in line and (remark := _REMARK.search(line)):
            comments.append((number, remark[0]))
            line = line[: remark.start()]
        text = _split(line, delimiter)
        if text.strip("\t"):
            yield Row(number, text, line.lstrip().startswith('"'))
        elif line.strip() == '""' and last.width == 1 and not _precedes_name(lines, k):
            # This is how pandas writes a missing value in a single column.
            raise ValueError(f"row {number}, column 1 is empty")


def _precedes_name(lines: Sequence[Line], k: int) -> bool:
    return k + 1 < len(lines) and is_name(lines[k + 1][1])


def _is_comment(row: Row, labelled_width: int | None) -> bool:
    """A row may start like a comment, with #N/A or with a label such as "% change"."""
    first, *others = row.cells
    if is_error_value(first):
        return False
    return not (row.width == labelled_width and is_name(first) and all(map(is_number, others)))


def _check_commas(body: Body, options: Options, notes: list[str]) -> None:
    """Raise ValueError if the commas may be inside numbers, as in 1,05 or 1,234."""
    rows, above, width = body.rows, body.above, body.rows[0].width
    if above and above[-1].width == body.offset + width:
        return
    suspect = next((row for row in rows if _PADDED.search(row.text)), None)
    if suspect is None and not body.offset and _may_be_one_column(rows, above, options.length):
        suspect = rows[0]
    if suspect is not None:
        padded = _PADDED.search(suspect.text)
        k = suspect.text.count("\t", 0, padded.start()) if padded else 0
        raise ValueError(
            f"{body.place(suspect, k)}: {shown(','.join(suspect.cells[k : k + 2]))} may be one "
            "number or two; give --delimiter ',' for two, --decimal ',' for one with decimals, "
            "or --delimiter 'space' and --decimal '.' for one with thousands"
        )
    pairs = not body.offset and all(_ONE_DECIMAL.fullmatch(row.text) for row in rows)
    if pairs and len(rows) != 2 and any(_FRACTION.fullmatch(row.text) for row in rows):
        notes.append("it is read as two columns; for one with decimals, give --decimal ','")


def _may_be_one_column(rows: Sequence[Row], above: Sequence[Row], length: int | None) -> bool:
    """For rows such as 1,5. Two columns of small integers are taken to be just that."""
    if not all(_ONE_DECIMAL.fullmatch(row.text) for row in rows):
        grouped = all(_THOUSANDS.fullmatch(row.text) for row in rows)
        side = [row.first for row in rows] if grouped else []
        return grouped and not (len(side) > 1 and counts_from(1, side))
    if length is not None:
        return length == len(rows)
    if any(row.first == "-0" for row in rows):
        return True
    thousands = all(_THOUSANDS.fullmatch(row.text) for row in rows)
    if len(rows) == 2:
        return thousands and rows[0].cells[1] != rows[1].first
    one_name_above = bool(above) and above[-1].width == 1 and " " not in above[-1].text
    long_fractions = sum(1 for row in rows if _LONG_FRACTION.search(row.text))
    return thousands or one_name_above or 2 * long_fractions > len(rows)
