"""Columns of names to the right of a table's numbers."""

from eigenforge.files.cells import Row, is_date, is_name, is_number, listed, refuse_totals
from eigenforge.files.options import Options

_MOST_COLUMNS = 8


def without_right_labels(rows: list[Row], options: Options, notes: list[str]) -> list[Row]:
    """The rows, header included, without those columns. Each one goes into `notes`."""
    for _ in range(_MOST_COLUMNS):
        last = next((row for row in reversed(rows) if _has_numbers(row)), None)
        if last is None or is_number(last.cells[-1]):
            break
        width = last.width
        full = [row for row in rows if row.width == width]
        labels = [row.cells[-1] for row in full if _has_numbers(row)]
        # One word may be a mistake, and 2.5 kg is an entry, though not one that can be read.
        if len(full) < 2 or not any(map(is_name, labels)) or any(map(_may_be_entry, labels)):
            break
        if options.labels is None:
            refuse_totals(last, labels[-1], full[0].cells if full[0] is not last else ())
        notes.append(f"dropped column {width} as labels: {listed(labels)}")
        rows = [_shortened(row) if _reaches(row, width, last.quoted) else row for row in rows]
    return rows


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _may_be_entry(cell: str) -> bool:
    return is_number(cell) or (cell.lstrip("+-.(")[:1].isdigit() and not is_date(cell))


def _reaches(row: Row, width: int, quoted_labels: bool) -> bool:
    """Whether it has a cell in the last column. R's header has none above its quoted labels."""
    return row.width == width or (
        quoted_labels and row.width == width - 1 and not _has_numbers(row)
    )


def _shortened(row: Row) -> Row:
    return row._replace(text="\t".join(row.cells[:-1]))
