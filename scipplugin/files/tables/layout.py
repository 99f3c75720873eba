"""Which columns of a table hold names and which hold values, and whether its rows are whole."""

import re
from dataclasses import dataclass
from itertools import chain

from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.limits import require_cells_within_limit, require_variables_within_limit
from scipplugin.files.tables.blocks import rows_of_table
from scipplugin.files.tables.dates import is_compact_date, is_date
from scipplugin.files.tables.grid import Grid, Row
from scipplugin.files.tables.header import find_sections
from scipplugin.files.tables.numerals import is_count, is_number, is_text
from scipplugin.files.tables.numeric_header import TITLE_OF_NAMES, is_numbering
from scipplugin.files.tables.options import TableOptions

# The last two are what pandas and readr call an index that they have read back.
TITLE_OF_LABELS = re.compile(
    r"(dates?|datum)(\.+\d+)?|name|ticker|symbol|asset|perm(no|co)|gvkey|n?cusip|sedol|isin"
    r"|Unnamed: 0(\.\d)*|\.\.\.1",
    re.IGNORECASE,
)
_NAMES_OF_COUNTERS = frozenset(
    {"id", "index", "row", "obs", "no", "x", "t", "time", "timestamp", "period"}
    | {"day", "week", "month", "year", "nr", "no.", "#", "sample", "observation"}
)
_TELLING_COUNT = 5


@dataclass(frozen=True)
class Layout:
    """A rectangle of cells. The first of the label columns names the rows."""

    titles: list[str] | None
    rows: list[Row]
    label_columns: list[int]
    value_columns: list[int]
    #: Every row above the data, for column names that take several.
    above: list[Row]

    def title(self, column: int) -> str:
        """A column's name, or its number if it has none."""
        return (self.titles and self.titles[column]) or f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        """A column's cells."""
        return [row.cell(column) for row in self.rows]


def find_layout(grid: Grid, options: TableOptions, notes: list[str]) -> Layout:
    """Arrange a grid, or the chosen one of its tables, as a rectangle."""
    header = options.header if grid.header is None else grid.header
    row_names = grid.row_names if options.row_names is None else options.row_names
    lines = grid.rows if grid.is_chosen else rows_of_table(grid.rows, options.table, notes)
    sections = find_sections(lines, header, notes)
    rows, labels = sections.body, list(sections.text_columns)
    width = max(row.length for row in rows)
    names = sections.header or (_commented_header(grid, width) if header is None else None)
    titles = None if names is None else _titles(names, rows, width, bool(row_names) or 0 in labels)
    width = max(width, len(titles or ()))
    require_cells_within_limit(width * len(rows))
    used = _used_columns(titles, rows, width)
    labels = [column for column in labels if column in used]
    if options.transpose and row_names is None and titles and TITLE_OF_NAMES.fullmatch(titles[0]):
        row_names = True
    if options.row_names is None:
        if row_names and used[0] not in labels:
            labels.append(used[0])
        named = set(_compact_dates(rows))
        # pandas names the index in a row of its own, below column names of several rows.
        if any(row.length == 1 and row.cell(0).lower() == "date" for row in sections.above[1:]):
            named.add(0)
        for column in sorted(set(used).difference(labels)):
            if column in named or _holds_labels(titles, rows, column, used):
                labels.append(column)
                if titles is None or titles[column]:
                    name = quoted(titles[column]) if titles else column + 1
                    notes.append(f"Column {name} names the rows; see --no-row-names.")
        labels.sort(key=lambda column: (not _holds_dates(titles, rows, column), column))
    else:
        labels = [used[0]] * options.row_names + [column for column in labels if column != used[0]]
    values = [column for column in used if column not in labels]
    if not values:
        raise FileError("found no column of numbers; see --delimiter and --no-row-names")
    require_variables_within_limit(len(values))
    return Layout(
        titles, _whole_rows(rows, labels, values, used[-1] + 1), labels, values, sections.above
    )


def _used_columns(titles: list[str] | None, rows: list[Row], width: int) -> list[int]:
    """The columns that have a title or a cell that is not blank."""
    blank = [column for column in range(width) if not (titles and titles[column])]
    for row in chain(rows[-1:], rows):
        if not blank:
            break
        cells = row.cells
        blank = [column for column in blank if column >= row.length or not cells[column]]
    return sorted(set(range(width)).difference(blank))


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
    if is_one_short and names.size < rows[-1 if rows[-1].length == width else 0].size:
        first_column = [row.cell(0) for row in rows]
        is_index = all(map(is_count, first_column)) and len(set(first_column)) == len(rows)
        if (has_row_names or is_index) and 2 * sum(row.length == width for row in rows) >= len(
            rows
        ):
            return ["", *titles]
    if is_one_short and [row.cell(0) for row in rows] == titles:
        return ["", *titles]
    if names.size < width:
        longer = next(row for row in rows if row.length == width)
        raise FileError(
            f"line {longer.line} has {width} cells, but line {names.line} has "
            f"{counted(len(titles), 'column name')}; see --delimiter, --skip-rows and --row-names"
        )
    return names.cells[: max(width, len(titles))]


def _compact_dates(rows: list[Row]) -> list[int]:
    """The columns that hold only dates such as 202401, whatever their titles."""
    columns = [j for j, cell in enumerate(rows[0].cells) if is_compact_date(cell)]
    for row in rows:
        if not columns:
            break
        cells = row.cells
        columns = [j for j in columns if j >= row.size or not cells[j] or is_compact_date(cells[j])]
    return columns if len(rows) > 2 else []


def _holds_labels(titles: list[str] | None, rows: list[Row], column: int, used: list[int]) -> bool:
    """Whether a column of numbers is an index, a counter or dates."""
    if titles and TITLE_OF_LABELS.fullmatch(titles[column]):
        return True
    if column != used[0]:
        return False
    cells = [row.cell(column) for row in rows]
    if titles is None:
        # What pandas writes with header=False. A square table may be a matrix that begins so.
        is_index = (
            len(rows) >= _TELLING_COUNT and len(rows) != len(used) > 1 and is_numbering(cells)
        )
        return is_index or all(
            len(cell) == 8 and is_count(cell) and is_date(cell) for cell in cells
        )
    title = titles[column]
    if not title or cells == titles[column + 1 :]:
        return True
    if title.lower() not in _NAMES_OF_COUNTERS or len(rows) < 3 or not all(map(is_count, cells)):
        return False
    numbers = list(map(int, cells))
    if title.lower() == "x":  # R's name for an index that it has read back, but a usual name too.
        return title == "X" and numbers == list(range(1, len(rows) + 1))
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _holds_dates(titles: list[str] | None, rows: list[Row], column: int) -> bool:
    cell = rows[0].cell(column)
    is_titled = bool(titles and titles[column].lower() == "date")
    return (is_titled or not is_number(cell) or is_compact_date(cell)) and is_date(cell)


def _whole_rows(rows: list[Row], labels: list[int], values: list[int], width: int) -> list[Row]:
    """Rows of equal length. Only a triangle may have short ones, which are filled with blanks."""
    short = next((row for row in rows if row.size <= values[-1]), None)
    if short is None:
        return rows
    # Where each security has dates of its own, the rows shorten as the series end.
    dated = [j for j in labels if is_date(rows[0].cell(j))]
    if len(dated) > 1 and all(row.size > values[-1] or row.length - 1 in values for row in rows):
        return [Row(row.line, row.cells + [""] * (width - row.size)) for row in rows]
    start, size = values[0], len(rows)
    lengths = [row.length - start for row in rows]
    if len(values) == size == width - start:
        if lengths == list(range(1, size + 1)):
            return [Row(row.line, row.cells + [""] * (width - row.size)) for row in rows]
        if lengths == list(range(size, 0, -1)):
            return [
                Row(row.line, row.cells[:start] + [""] * index + row.cells[start:])
                for index, row in enumerate(rows)
            ]
    longest = max(rows, key=lambda row: row.length)
    if longest.length == width and 2 * sum(row.size >= width for row in rows) < size:
        raise FileError(
            f"the rows differ in length: line {longest.line} has {width} cells and line "
            f"{short.line} has {short.size}; is the file truncated, or --delimiter needed?"
        )
    raise FileError(
        f"line {short.line} has {counted(short.size, 'cell')} where {width} are expected; "
        "is the file truncated?"
    )
