"""The one reader of tables: from any format and dialect to numbers with names."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, listed, naming, quoted
from scipplugin.files.exclusions import Exclusions
from scipplugin.files.limits import require_variables_within_limit
from scipplugin.files.tables.grid import Grid, Row
from scipplugin.files.tables.header import SUMMARY_LABEL
from scipplugin.files.tables.layout import TITLE_OF_LABELS, Layout, find_layout
from scipplugin.files.tables.numerals import decimal_mark, is_number, is_text, parse_cells
from scipplugin.files.tables.options import DETECT_EVERYTHING, TableOptions
from scipplugin.files.tables.source import load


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
    is_oldest_first
        Whether the rows have already been sorted by date.
    """

    values: Floats
    column_names: list[str] | None
    row_names: list[str] | None
    notes: list[str]
    labels: dict[str, list[str]] = field(default_factory=dict)
    has_percent_signs: bool = False
    mixes_percent_signs: bool = False
    is_oldest_first: bool = False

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


def table_from(
    source: Grid | Floats,
    options: TableOptions,
    notes: list[str],
    exclusions: Exclusions | None = None,
) -> Table:
    """Interpret what `load` returned as a table."""
    if isinstance(source, Grid):
        layout = without_excluded(find_layout(source, options, notes), exclusions or Exclusions())
        table = table_of(layout, source, options, notes)
    else:
        table = Table(source, None, None, notes)
    return _transposed(table) if options.transpose else table


def without_excluded(layout: Layout, exclusions: Exclusions) -> Layout:
    """Drop columns before their cells are read, unless the table may be a matrix."""
    if layout.titles is None:
        return layout
    kept = set(exclusions.kept(layout.titles))
    labels = [j for j in layout.label_columns if j in kept]
    values = [j for j in layout.value_columns if j in kept]
    if not values or abs(len(layout.rows) - len(layout.value_columns)) <= 2:
        return layout
    return replace(layout, label_columns=labels, value_columns=values)


def table_of(layout: Layout, grid: Grid, options: TableOptions, notes: list[str]) -> Table:
    """The numbers in a layout's columns of values."""
    if options.header is None and layout.titles is None:
        _refuse_half_a_header(layout)
    values = parse_rows(layout.rows, layout.value_columns, grid, options)
    column_names = layout.titles and distinct(list(map(layout.title, layout.value_columns)), notes)
    labels = _labels(layout, notes)
    row_names = next(iter(labels.values()), None)
    if row_names and _ends_in_summary(values, row_names[-1], column_names or []):
        notes.append(f"Skipped the last row, {quoted(row_names[-1])}, which sums up the others.")
        values, row_names = values[:-1], row_names[:-1]
        labels = {title: cells[:-1] for title, cells in labels.items()}
    return Table(values, column_names, row_names, notes, labels, *_percent_signs(layout, values))


def _transposed(table: Table) -> Table:
    require_variables_within_limit(len(table.values))
    note_unused_labels(table)
    names = table.row_names and distinct(
        [name or f"row {number}" for number, name in enumerate(table.row_names, 1)], table.notes
    )
    labels = {"": table.column_names} if table.column_names else {}
    return replace(
        table,
        values=table.values.T,
        column_names=names,
        row_names=table.column_names,
        labels=labels,
    )


def _percent_signs(layout: Layout, values: Floats) -> tuple[bool, bool]:
    """Whether any value has one, and whether others that are not zero have none."""
    if not any(row.contains("%") for row in layout.rows):
        return False, False
    has_signs = has_bare = False
    for row, numbers in zip(layout.rows, values, strict=False):
        cells = _picked(row, layout.value_columns)
        signs = "".join(cells).count("%")
        has_signs |= signs > 0
        if signs < len(cells) and not has_bare:
            pairs = zip(cells, numbers.tolist(), strict=True)
            has_bare = any("%" not in cell and abs(number) > 0 for cell, number in pairs)
    return has_signs, has_signs and has_bare


def _refuse_half_a_header(layout: Layout) -> None:
    first = layout.rows[0]
    if text := next(filter(is_text, _picked(first, layout.value_columns)), None):
        raise FileError(
            f"line {first.line}: {quoted(text)} is not a finite number; "
            "if this line holds the column names, give --header"
        )


def _labels(layout: Layout, notes: list[str]) -> dict[str, list[str]]:
    titles = list(map(layout.title, layout.label_columns))
    cells = list(map(layout.cells, layout.label_columns))
    for title, column in zip(titles[1:], cells[1:], strict=True):
        if TITLE_OF_LABELS.fullmatch(title):
            continue
        if any(map(is_number, set(column))) and (text := next(filter(is_text, column), None)):
            raise FileError(
                f"column {quoted(title)} mixes numbers with text such as {quoted(text)}; "
                "correct it, or leave it out with --exclude"
            )
    return dict(zip(distinct(titles, notes), cells, strict=True))


def note_unused_labels(table: Table) -> None:
    """Add a note on the columns of text other than the row names."""
    if unused := list(table.labels)[1:]:
        table.notes.append(f"Columns that hold no data were ignored: {listed(unused)}.")


def distinct(names: list[str], notes: list[str]) -> list[str]:
    """The names, with a number after each that is repeated."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if repeated := [name for name, times in seen.items() if times > 1]:
        notes.append(f"Repeated column names were numbered: {listed(repeated)}.")
    return unique


def _ends_in_summary(values: Floats, last_name: str, column_names: list[str]) -> bool:
    """A last row called "Total" may be a company: its values decide."""
    if len(values) < 3 or not SUMMARY_LABEL.fullmatch(last_name) or last_name in column_names:
        return False
    given = ~np.isnan(values[-1])
    with np.errstate(all="ignore"):
        sums = np.nansum(values[:-1, given], axis=0)
        summaries = (sums, sums / (len(values) - 1))
        return any(np.allclose(values[-1, given], s, rtol=1e-2, atol=0) for s in summaries)
