"""The one reader of tables: text in any usual dialect, .npy, .xlsx, each also compressed."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.files.contents import decode, lines_of, read_bytes
from scipplugin.files.errors import FileError, listed, naming, quoted
from scipplugin.files.tables import binary
from scipplugin.files.tables.grid import Grid, Row, split_lines
from scipplugin.files.tables.header import SUMMARY_LABEL
from scipplugin.files.tables.layout import Layout, find_layout
from scipplugin.files.tables.numerals import decimal_mark, is_number, is_text, parse_cells


@dataclass(frozen=True)
class TableOptions:
    """What settles an ambiguous file. Whatever is None is detected.

    Attributes
    ----------
    delimiter
        One character; " " stands for any run of spaces and tabs.
    decimal
        "." or ",".
    encoding
        The name of a Python codec. A byte-order mark overrides it.
    skip_rows
        Lines to pass over at the top of the file.
    header, row_names
        Whether the first row, and the first column, hold names.
    sheet
        The name of a workbook's sheet.
    day_first
        Whether 01/02/2024 is in February.
    newest_first
        The order of the rows. If it is given, dates are not read.
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    header: bool | None = None
    row_names: bool | None = None
    sheet: str | None = None
    day_first: bool | None = None
    newest_first: bool | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.skip_rows < 0:
            raise ValueError(f"skip_rows must not be negative, but is {self.skip_rows}")


DETECT_EVERYTHING = TableOptions()


@dataclass(frozen=True)
class Table:
    """The numbers of a file, with NaN where one is missing.

    Attributes
    ----------
    column_names, row_names
        None if the file has none.
    notes
        Sentences for the user on how the file was read.
    labels
        Every column that is not in `values`, by its title.
    has_percent_signs
        Whether any value was written as a percentage. In `values` it is a fraction.
    mixes_percent_signs
        Whether others, apart from zeros, were not.
    """

    values: Floats
    column_names: list[str] | None
    row_names: list[str] | None
    notes: list[str]
    labels: dict[str, list[str]] = field(default_factory=dict)
    has_percent_signs: bool = False
    mixes_percent_signs: bool = False

    def names(self, prefix: str) -> list[str]:
        """The column names, or else `prefix` with the numbers from 1."""
        return self.column_names or numbered(prefix, self.values.shape[1])


def numbered(prefix: str, count: int) -> list[str]:
    """Names for variables that have none."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def read_table(path: str | Path, options: TableOptions = DETECT_EVERYTHING) -> Table:
    """Read a table of numbers, or raise a `FileError` that says why not."""
    notes: list[str] = []
    with naming(path):
        return table_from(load(Path(path), options, notes), options, notes)


def load(path: Path, options: TableOptions, notes: list[str]) -> Grid | Floats:
    """The cells of a file, or its array. The contents decide the format, not the name."""
    data = read_bytes(path)
    if data.startswith(binary.NPY_MAGIC):
        return binary.read_array(data)
    if data.startswith(binary.OLD_EXCEL_MAGIC):
        raise FileError("old or encrypted Excel files cannot be read; save it as .xlsx or .csv")
    if data.startswith(binary.ZIP_MAGIC):
        grid = binary.read_workbook(data, options.sheet, options.skip_rows)
    else:
        text = decode(data, options.encoding, notes)
        del data  # Each copy of a large file goes as soon as the next is made.
        lines = lines_of(text)
        del text
        grid = split_lines(lines, options.delimiter, options.skip_rows, notes)
    if not grid.rows:
        raise FileError("the file holds no data")
    return grid


def parse_rows(rows: list[Row], columns: list[int], grid: Grid, options: TableOptions) -> Floats:
    """The values in some rows and columns of `grid`, all with one decimal mark."""
    semicolons = grid.delimiter == ";"
    marked = (row for row in rows if row.contains(",") or row.contains("."))
    cells = ((row.line, cell) for row in marked for cell in _picked(row, columns))
    decimal = options.decimal or decimal_mark(cells, semicolons)
    values = np.empty((len(rows), len(columns)))
    for index, row in enumerate(rows):
        values[index] = parse_cells(_picked(row, columns), decimal, row.line)
    return values


def _picked(row: Row, columns: list[int]) -> list[str]:
    cells = row.cells
    return [cells[column] for column in columns]


def table_from(source: Grid | Floats, options: TableOptions, notes: list[str]) -> Table:
    """Interpret what `load` returned as a table."""
    if not isinstance(source, Grid):
        return Table(source, None, None, notes)
    layout = find_layout(source, options.header, options.row_names, notes)
    if options.header is None and layout.titles is None:
        _refuse_half_a_header(layout)
    values = parse_rows(layout.rows, layout.value_columns, source, options)
    column_names = layout.titles and _distinct(
        [layout.titles[j] or f"column {j + 1}" for j in layout.value_columns], notes
    )
    labels = _labels(layout, notes)
    row_names = next(iter(labels.values()), None)
    if row_names and _ends_in_summary(values, row_names[-1], column_names or []):
        notes.append(f"Skipped the last row, {quoted(row_names[-1])}, which sums up the others.")
        values, row_names = values[:-1], row_names[:-1]
        labels = {title: cells[:-1] for title, cells in labels.items()}
    signs = _percent_signs(layout)[: len(values)]
    is_mixed = bool(signs.any() and np.nan_to_num(values[~signs]).any())
    return Table(values, column_names, row_names, notes, labels, bool(signs.any()), is_mixed)


def _percent_signs(layout: Layout) -> Bools:
    signs = np.zeros((len(layout.rows), len(layout.value_columns)), dtype=bool)
    for index, row in enumerate(layout.rows):
        if row.contains("%"):
            signs[index] = ["%" in cell for cell in _picked(row, layout.value_columns)]
    return signs


def _refuse_half_a_header(layout: Layout) -> None:
    first = layout.rows[0]
    if text := next(filter(is_text, _picked(first, layout.value_columns)), None):
        raise FileError(
            f"line {first.line}: {quoted(text)} is not a finite number; "
            "if this line holds the column names, give --header"
        )


def _labels(layout: Layout, notes: list[str]) -> dict[str, list[str]]:
    columns = layout.label_columns
    titles = [(layout.titles and layout.titles[j]) or f"column {j + 1}" for j in columns]
    cells = [[row.cell(j) for row in layout.rows] for j in columns]
    for title, column in zip(titles[1:], cells[1:], strict=True):
        if any(map(is_number, column)) and (text := next(filter(is_text, column), None)):
            raise FileError(
                f"column {quoted(title)} mixes numbers with text such as {quoted(text)}"
            )
    return dict(zip(_distinct(titles, notes), cells, strict=True))


def note_unused_labels(table: Table) -> None:
    """Add a note on the columns of text other than the row names."""
    if unused := list(table.labels)[1:]:
        table.notes.append(f"Columns that hold no data were ignored: {listed(unused)}.")


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if repeated := [name for name, times in seen.items() if times > 1]:
        notes.append(f"Repeated column names were numbered: {listed(repeated)}.")
    return distinct


def _ends_in_summary(values: Floats, last_name: str, column_names: list[str]) -> bool:
    """A last row called "Total" may be a company: its values decide."""
    if len(values) < 3 or not SUMMARY_LABEL.fullmatch(last_name) or last_name in column_names:
        return False
    given = ~np.isnan(values[-1])
    with np.errstate(all="ignore"):
        sums = np.nansum(values[:-1, given], axis=0)
        summaries = (sums, sums / (len(values) - 1))
        return any(np.allclose(values[-1, given], s, rtol=1e-2, atol=0) for s in summaries)
