"""Which columns of a table hold names and which hold values, and whether its rows are whole."""

import re
from dataclasses import dataclass

from scipplugin.files.dates import is_date
from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.grid import Grid, Row
from scipplugin.files.header import find_sections
from scipplugin.files.limits import require_cells_within_limit, require_variables_within_limit
from scipplugin.files.numerals import is_count, is_number, is_text

_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")
_NAMES_OF_LABELS = frozenset({"date", "dates", "datum", "name", "ticker", "symbol", "asset"})
_NAMES_OF_COUNTERS = frozenset(
    {"id", "index", "row", "obs", "no", "x", "t", "time", "timestamp", "period"}
    | {"day", "week", "month", "year"}
)


@dataclass(frozen=True)
class Layout:
    """A rectangle of cells. The first of the label columns names the rows."""

    titles: list[str] | None
    rows: list[Row]
    label_columns: list[int]
    value_columns: list[int]


def find_layout(
    grid: Grid, header: bool | None, row_names: bool | None, notes: list[str]
) -> Layout:
    """Arrange a grid as a table. `header` and `row_names` are detected where they are None."""
    sections = find_sections(grid.rows, header, notes)
    rows, labels = sections.body, list(sections.text_columns)
    width = max(row.length for row in rows)
    names = sections.header or (_commented_header(grid, width) if header is None else None)
    titles = None if names is None else _titles(names, rows, width, bool(row_names) or 0 in labels)
    width = max(width, len(titles or ()))
    require_cells_within_limit(width * len(rows))
    used = [j for j in range(width) if (titles and titles[j]) or any(row.cell(j) for row in rows)]
    labels = [column for column in labels if column in used]
    if row_names is None:
        for column in used:
            title = titles[column] if titles else None
            if column not in labels and _holds_labels(title, rows, column, column == used[0]):
                labels.append(column)
                if title:
                    notes.append(f"Column {quoted(title)} names the rows; see --no-row-names.")
        labels.sort(key=lambda column: (not _holds_dates(titles, rows, column), column))
    else:
        labels = [used[0]] * row_names + [column for column in labels if column != used[0]]
    values = [column for column in used if column not in labels]
    if not values:
        raise FileError("found no column of numbers; see --delimiter and --no-row-names")
    require_variables_within_limit(len(values))
    return Layout(titles, _whole_rows(rows, values, used[-1] + 1), labels, values)


def _commented_header(grid: Grid, width: int) -> Row | None:
    comment = grid.leading_comment
    if comment is None or comment.length != width or not all(map(is_text, comment.cells[1:width])):
        return None
    # Between spaces, any remark with the right number of words would pass for names.
    return comment if grid.delimiter != " " and width > 1 else None


def _titles(names: Row, rows: list[Row], width: int, has_row_names: bool) -> list[str]:
    """A title for each column. R writes none above its row names."""
    titles = names.cells[: names.length]
    is_one_short = len(titles) == width - 1 and bool(titles[0])
    if is_one_short and len(names.cells) < len(
        rows[-1].cells if rows[-1].length == width else rows[0].cells
    ):
        first_column = [row.cells[0] for row in rows]
        is_index = all(map(is_count, first_column)) and len(set(first_column)) == len(rows)
        if (has_row_names or is_index) and 2 * sum(row.length == width for row in rows) >= len(
            rows
        ):
            return ["", *titles]
    if is_one_short and [row.cells[0] for row in rows] == titles:
        return ["", *titles]
    if len(names.cells) < width:
        longer = next(row for row in rows if row.length == width)
        raise FileError(
            f"line {longer.line} has {width} cells, but line {names.line} has "
            f"{counted(len(titles), 'column name')}; see --delimiter, --skip-rows and --row-names"
        )
    return names.cells[: max(width, len(titles))]


def _holds_labels(title: str | None, rows: list[Row], column: int, is_first: bool) -> bool:
    """Whether a column of numbers is an index, a counter or dates."""
    if title is not None and title.lower() in _NAMES_OF_LABELS:
        return True
    if not is_first:
        return False
    cells = [row.cell(column) for row in rows]
    if title is None:
        return all(len(cell) == 8 and is_count(cell) and is_date(cell) for cell in cells)
    if _UNNAMED.fullmatch(title):
        return True
    if title.lower() not in _NAMES_OF_COUNTERS or len(rows) < 3 or not all(map(is_count, cells)):
        return False
    numbers = list(map(int, cells))
    if title.lower() == "x":  # R's name for an index that it has read back, but a usual name too.
        return title == "X" and numbers == list(range(1, len(rows) + 1))
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _holds_dates(titles: list[str] | None, rows: list[Row], column: int) -> bool:
    cell = rows[0].cell(column)
    return (bool(titles and titles[column].lower() == "date") or not is_number(cell)) and is_date(
        cell
    )


def _whole_rows(rows: list[Row], values: list[int], width: int) -> list[Row]:
    """Rows of equal length. Only a triangle may have short ones, which are filled with blanks."""
    short = next((row for row in rows if len(row.cells) <= values[-1]), None)
    if short is None:
        return rows
    start, size = values[0], len(rows)
    lengths = [row.length - start for row in rows]
    if len(values) == size == width - start:
        if lengths == list(range(1, size + 1)):
            return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
        if lengths == list(range(size, 0, -1)):
            return [
                Row(line, cells[:start] + [""] * index + cells[start:])
                for index, (line, cells) in enumerate(rows)
            ]
    longest = max(rows, key=lambda row: row.length)
    if longest.length == width and 2 * sum(len(row.cells) >= width for row in rows) < size:
        raise FileError(
            f"the rows differ in length: line {longest.line} has {width} cells and line "
            f"{short.line} has {len(short.cells)}; is the file truncated, or --delimiter needed?"
        )
    raise FileError(
        f"line {short.line} has {counted(len(short.cells), 'cell')} where {width} are expected; "
        "is the file truncated?"
    )
