"""Finding the matrix in a table: below its titles and header, and beside its labels."""

import collections
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from eigenforge.files import numbering
from eigenforge.files.cells import Row, is_count, is_name, is_number, listed, refuse_totals
from eigenforge.files.imaginary_unit import with_units_spelt_out
from eigenforge.files.numbering import Rest, Verdict
from eigenforge.files.options import Options
from eigenforge.files.right_labels import without_right_labels
from eigenforge.files.values import Body

# Rows and columns that are looked at to see how a table is written.
_SAMPLE = 30
_MOST_LABEL_COLUMNS = 8
# As in the title "Results (2020)".
_ASIDE = re.compile(r"\(\d++\)")
_INDEX_NAMES = re.compile(r"index|idx|id|row|row\.?names?|labels?|unnamed: 0|#", re.IGNORECASE)


@dataclass
class _Table:
    """A table from which one part after another is taken away."""

    rows: list[Row]
    above: list[Row]
    """Titles and headers."""
    offset: int
    width: int
    notes: list[str]

    def column(self) -> list[str]:
        return [row.first for row in self.rows]

    def rest(self, rows: int, columns: int) -> Rest:
        """What is left without the first row, the first column or both."""
        corner = [row.cells[columns:][:_SAMPLE] for row in self.rows[rows : rows + _SAMPLE]]
        return Rest(corner, len(self.rows) - 1 if rows else self.width - 1)

    def heading(self) -> list[str] | None:
        """The cells of the header, if the last row above fits the table."""
        fitting = (row for row in reversed(self.above[-2:]) if row.width == self.width)
        return next((row.cells for row in fitting), None)

    def drop_row(self) -> None:
        self.above.append(self.rows.pop(0))
        if not self.rows:
            raise ValueError(
                f"there are no numbers below the header in row {self.above[-1].number}"
            )

    def drop_column(self, advice: str = "") -> None:
        if self.width == 1:
            raise ValueError(f"there are no numbers beside the labels in column {self.offset + 1}")
        self.offset, self.width = self.offset + 1, self.width - 1
        self.notes.append(
            f"dropped column {self.offset} as labels: {listed(self.column())}{advice}"
        )
        self.rows = _without_columns(self.rows, 1)


def find_body(rows: list[Row], options: Options, notes: list[str]) -> Body:
    """The cells of the matrix. Whatever else there is goes into `notes`."""
    rows = without_right_labels(with_units_spelt_out(rows, notes), options, notes)
    table = _below_the_titles(rows, options, notes)
    text_rows, width = len(table.above), table.width
    labelled = _take_header(table, options)
    _require_full_rows(table)
    _take_labels(table, options, labelled)
    widths = (width, table.width)
    above = [
        f"dropped row {row.number} as a {'header' if row.width in widths else 'title'}: "
        + listed([cell for cell in row.cells if cell])
        for row in table.above
    ]
    if len(table.above) > text_rows and options.header is None:
        above[-1] += "; --no-header keeps it"
    if len(above) > _SAMPLE:
        above[:-1] = [f"dropped rows {table.above[0].number} to {table.above[-2].number} as titles"]
    notes[:] = dict.fromkeys(above + notes)
    return Body(table.rows, table.offset, table.above)


def _without_columns(rows: Sequence[Row], count: int) -> list[Row]:
    return [Row(n, "".join(text.split("\t", count)[count:]), quoted) for n, text, quoted in rows]


def _margin(rows: Sequence[Row]) -> int:
    """How many columns on the left are empty."""
    return min(len(row.text) - len(row.text.lstrip("\t")) for row in rows)


def _leading_names(cells: Sequence[str]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda cell: not is_number(cell), cells))


def _filled(row: Row) -> list[str]:
    """A sample of the cells that are not empty."""
    return list(itertools.islice(filter(None, row.cells), _SAMPLE))


def _is_text(row: Row, labels: int, width: int, below_header: bool) -> bool:
    """Whether a row is a title or header, above rows of `width` with so many `labels`."""
    cells = _filled(row)
    if not any(map(is_name, cells)):
        return False
    if not any(is_number(cell) and not _ASIDE.fullmatch(cell) for cell in cells):
        return not labels or len(cells) == 1 or any(map(is_name, cells[1:]))
    names = sum(map(is_name, cells[labels:]))
    if names >= max(2, sum(map(is_number, cells))):
        return True
    if not names or row.width == width or (below_header and not is_count(cells[-1])):
        return False
    return is_name(cells[0]) or 2 * names >= len(cells)


def _below_the_titles(rows: list[Row], options: Options, notes: list[str]) -> _Table:
    numeric = (row for row in reversed(rows) if any(map(is_number, _filled(row))))
    last = next(numeric, None)
    if last is None:
        found = f": row {rows[0].number} holds {listed(_filled(rows[0]))}" if rows else ""
        raise ValueError(f"there are no numbers in it{found}")
    labels, width = _leading_names(_filled(last)), last.width
    start = 0
    for k, row in enumerate(rows):
        below_header = k > 0 and rows[k - 1].width == width
        if row is not last and _is_text(row, labels, width, below_header):
            start = k + 1
        # A short row such as "Rows: 3" is a detail of the export, if a header is still to come.
        elif row is last or row.width >= width or not is_name(_filled(row)[0]):
            break
    if options.header is False and start and rows[start - 1].width == width:
        start -= 1
    above, rows = rows[:start], rows[start:]
    margin = _margin(rows)
    if margin:
        rows = _without_columns(rows, margin)
        above = [_without_columns([row], min(margin, _margin([row])))[0] for row in above]
    # The most usual width. Of two rows, the first may be a header that has no corner.
    widths = collections.Counter(row.width for row in rows)
    if len(rows) == 2 and rows[0].width < rows[1].width:
        return _Table(rows, above, margin, rows[1].width, notes)
    return _Table(rows, above, margin, widths.most_common(1)[0][0], notes)


def _take_header(table: _Table, options: Options) -> bool:
    """Move a header that holds numbers out of the rows. Returns whether labels are implied."""
    if heading := table.heading():
        return not heading[0] or heading[1:] == table.column()
    if table.above and _is_short_header(table, table.above[-1], options):
        return True
    if options.header is False or (len(table.rows) == 1 and not options.header):
        return False
    first, side = table.rows[0], table.column()[1:]
    top = first.cells
    short = len(top) == table.width - 1
    if options.header:
        table.drop_row()
        return short or not top[0] or top[1:] == side
    if not short and len(top) != table.width:
        return False
    named_side = _are_names(side)
    if short or not top[0] or is_name(top[0]):
        names = top if short else top[1:]
        if named_side:
            is_header = not is_name(top[0]) or _is_numbered_header(table, names, options, 1)
        else:
            is_header = (
                numbering.label_each_other(names, side, table.rest(1, 1))
                or (names == side and any(map(is_name, names)))
                or (options.labels is True and not is_name(top[0]))
            )
        if is_header and names:
            table.drop_row()
        return is_header and bool(names)
    only_one_quoted = first.quoted and not any(row.quoted for row in table.rows[1:])
    if (only_one_quoted and all(map(is_count, top))) or _is_numbered_header(table, top, options, 0):
        table.drop_row()
    return False


def _is_short_header(table: _Table, row: Row, options: Options) -> bool:
    """Whether `row` is a header as R writes it, with no cell above the labels."""
    if row.width != table.width - 1:
        return False
    side = table.column()
    if _are_names(side) or (row.quoted and _only_labels_are_quoted(table)):
        return True
    # A title may have as many words by chance, so a table that is square is left whole.
    counted = numbering.counts_from(0, side) or numbering.counts_from(1, side)
    if not counted or len(side) in (1, table.width) or options.labels is not None:
        return False
    if table.width == 2 and not table.rest(0, 1).fractional:
        return False
    wordy = any(" " in cell or (cell.isalpha() and len(cell) > 1) for cell in row.cells)
    verdict = Verdict.PROBABLY_ENTRIES if wordy and len(side) != row.width else Verdict.LABELS
    return _accept(verdict, _column_doubt(table), "labels", table.notes)


def _column_doubt(table: _Table) -> str:
    return f"column {table.offset + 1} ({listed(table.column())}) may hold labels"


def _only_labels_are_quoted(table: _Table) -> bool:
    return all(row.quoted and is_count(row.first) for row in table.rows)


def _is_numbered_header(table: _Table, top: list[str], options: Options, labels: int) -> bool:
    if numbering.counts_from(0, top) and options.length in (len(table.rows), len(table.rows) - 1):
        return options.length != len(table.rows)
    verdict = numbering.judge(top, table.rest(1, labels), is_row=True, named=labels > 0)
    doubt = f"row {table.rows[0].number} ({listed(top)}) may be a header"
    return _accept(verdict, doubt, "header", table.notes)


def _accept(verdict: Verdict, doubt: str, option: str, notes: list[str]) -> bool:
    """Whether to drop a row or column of numbers; a `doubt` is reported or refused."""
    if verdict is Verdict.AMBIGUOUS:
        raise ValueError(f"{doubt} or part of the matrix; give --{option} or --no-{option}")
    if verdict is Verdict.PROBABLY_ENTRIES:
        notes.append(f"{doubt}, but is kept; give --{option} or --no-{option} to settle it")
    return verdict is Verdict.LABELS


def _are_names(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells)) and any(map(is_name, cells))


def _require_full_rows(table: _Table) -> None:
    width = table.width
    # A name above a column in which every cell is empty.
    if table.above and width < table.above[-1].width <= table.rows[0].text.count("\t") + 1:
        width += 1
    for row in table.rows:
        if row.width == width:
            continue
        column = table.offset + min(row.width, width) + 1
        if row.width < width <= row.text.count("\t") + 1:
            raise ValueError(f"row {row.number}, column {column} is empty")
        usual = next((other for other in table.rows if other.width == width), table.rows[0])
        fault = "missing" if row.width < width else "one too many"
        problem = (
            f"row {row.number} has {row.width} cell{'s' * (row.width > 1)}, but row {usual.number} "
            f"has {width}: column {column} is {fault}"
        )
        if row is table.rows[0]:
            problem += f"; if the row is a title, give --skip-rows {row.number}"
        raise ValueError(problem)


def _take_labels(table: _Table, options: Options, implied: bool) -> None:
    if options.labels is False:
        return
    if options.labels is None and table.width > 1:
        refuse_totals(table.rows[-1], table.rows[-1].first, table.heading() or ())
    if options.labels or (table.width > 1 and _are_names(table.column())):
        table.drop_column()
    elif table.width > 1 and (implied or _is_numbered_column(table, options)):
        table.drop_column("; --no-labels keeps it")
    else:
        return
    for _ in range(_MOST_LABEL_COLUMNS):
        if table.width == 1 or not all(map(is_name, table.column())):
            break
        table.drop_column()


def _is_numbered_column(table: _Table, options: Options) -> bool:
    side, heading = table.column(), table.heading()
    if heading and _INDEX_NAMES.fullmatch(heading[0]) and all(map(is_count, side)):
        return True
    if options.length == len(side) > 2 and table.width == 2 and numbering.counts_from(0, side):
        return True  # A Series of pandas, with its index.
    verdict = numbering.judge(side, table.rest(0, 1), is_row=False, named=heading is not None)
    return _accept(verdict, _column_doubt(table), "labels", table.notes)
