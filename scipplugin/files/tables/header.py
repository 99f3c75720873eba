"""Where a table begins and ends among titles, column names, units and footnotes."""

import re
from dataclasses import dataclass

from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.limits import require_variables_within_limit
from scipplugin.files.tables.dates import is_date
from scipplugin.files.tables.grid import Row
from scipplugin.files.tables.numerals import is_count, is_missing, is_number, is_text
from scipplugin.files.tables.numeric_header import is_header_with_numbers

_MOST_ROWS_ABOVE = 50
_SAMPLE_CELLS = 5000
_TELLING_VOTES = 3
_UNIT = re.compile(r"[(\[].*[)\]]|%|units?|USD|EUR|GBP")
SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Sections:
    """A table's column names and rows, and which of its columns hold text."""

    header: Row | None
    body: list[Row]
    text_columns: list[int]
    #: Every row above the data, for column names that take several.
    above: list[Row]


def find_sections(rows: list[Row], header: bool | None, notes: list[str]) -> Sections:
    """Tell the column names and the data from what surrounds them."""
    rows = _without_size_line(rows)
    titles = _count_titles(rows) if header else 0
    text_columns = _text_columns(rows[titles + 1 :] if header else rows)
    if header is None:
        start = _first_dated_row(rows, _first_data_row(rows, text_columns))
        names = _best_header(rows[:start], rows[start:])
        if names is None and is_header_with_numbers(rows[start:], text_columns):
            names, start = rows[start], start + 1
            notes.append(f"Line {names.line} was read as column names; --no-header makes it data.")
    else:
        names, start = (rows[titles], titles + 1) if header else (None, 0)
    # A variable with no values has a row that holds its name alone, and a date may have none.
    while (
        names
        and rows[start - 1] is not names
        and (_is_row_of(rows[start - 1], names) or _is_dated_like(rows[start - 1], rows[start]))
    ):
        start -= 1
    end = len(rows)
    while end > start + 1 and _is_footer(rows[end - 1], rows[start], names, text_columns):
        end -= 1
    for skipped, place in (
        ([r for r in rows[:start] if r is not names], "above"),
        (rows[end:], "below"),
    ):
        if skipped:
            notes.append(
                f"Skipped {counted(len(skipped), 'line')} {place} the data, "
                f"from line {skipped[0].line}: {quoted(_label(skipped[0]))}."
            )
    return Sections(names, rows[start:end], text_columns, rows[:start])


def _count_titles(rows: list[Row]) -> int:
    """The first lines that hold one cell, above a table that is wider."""
    wider = (i for i, row in enumerate(rows[:_MOST_ROWS_ABOVE]) if row.length > 1)
    first = next(wider, 0)
    return first if rows[first].length > 2 else 0


def _first_dated_row(rows: list[Row], start: int) -> int:
    """Above dates, "Ticker,7203,6758" is one of several rows of column names."""
    for index in range(start, min(len(rows), start + 5)):
        if any(map(str.isdigit, label := rows[index].cell(0))):
            is_named = index == start + 1 and start > 0 and rows[start].cell(0)
            return index if (index > start + 1 or is_named) and is_date(label) else start
    return start


def _without_size_line(rows: list[Row]) -> list[Row]:
    """Check and drop a first line that holds only the size of the matrix below it."""
    if len(rows) < 2 or rows[0].length != 1 or not is_count(rows[0].cells[0]):
        return rows
    size, following = int(rows[0].cells[0]), rows[1]
    is_triangle = all(row.length == index for index, row in enumerate(rows[:3], start=1))
    if is_triangle or rows[-1].length == 1 == following.length or is_text(following.cells[0]):
        return rows
    require_variables_within_limit(size)
    if size != len(rows) - 1:
        raise FileError(
            f"line {rows[0].line} announces {counted(size, 'row')}, but {len(rows) - 1} follow; "
            "if the file is not truncated, pass over that line with --skip-rows"
        )
    return rows[1:]


def _text_columns(rows: list[Row]) -> list[int]:
    """The columns with more text than numbers, judged by their last cells beside a number."""
    balance: dict[int, int] = {}
    unseen = set(range(max(row.length for row in rows))) if rows else set()
    cells_seen = 0
    for rows_seen, row in enumerate(reversed(rows)):
        is_enough = cells_seen > _SAMPLE_CELLS and rows_seen > 4
        if is_enough and not unseen:
            break
        if row.has_number():
            cells = row.cells
            for column in [j for j in unseen if j < row.length] if is_enough else range(row.length):
                if cells[column] and not is_missing(cells[column]):
                    vote = -1 if is_number(cells[column]) else 1
                    balance[column] = balance.get(column, 0) + vote
                    if abs(balance[column]) >= _TELLING_VOTES:
                        unseen.discard(column)
            cells_seen += row.size
    if not balance:
        raise FileError("found no numbers; if there are some, see --delimiter")
    return sorted(column for column, excess in balance.items() if excess > 0)


def _values(row: Row, text_columns: list[int]) -> list[str]:
    return [cell for column, cell in enumerate(row.cells) if cell and column not in text_columns]


def _is_data(row: Row, text_columns: list[int]) -> bool:
    values = _values(row, text_columns)
    if any(map(is_number, values)):
        return True
    # Dashes with no name beside them are units, or a rule below the header.
    is_named = not text_columns or any(map(row.cell, text_columns))
    return is_named and bool(values) and all(map(is_missing, values))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _label(row: Row) -> str:
    return next(filter(None, row.cells))


def _first_data_row(rows: list[Row], text_columns: list[int]) -> int:
    data = (index for index, row in enumerate(rows) if _is_data(row, text_columns))
    first = next(data, None)
    if first is None:
        raise FileError("found no column of numbers; see --delimiter and --header")
    # "Rows,250" and "Report for 2024" look like data, but have column names below them.
    least_length = 2
    for index in range(first, min(len(rows) - 1, _MOST_ROWS_ABOVE)):
        row = rows[index]
        if _is_data(row, text_columns):
            if is_text(row.cell(0)) and is_text(row.cell(1)) and 1 not in text_columns:
                continue
            least_length = 3
            if not is_text(row.cells[0]) or is_date(row.cells[0]):
                break
            if row.length > 2 and (rows[-1].length > 1 and row.length >= rows[-1].length):
                break
        elif (
            _filled(row) > 1
            and least_length <= rows[index + 1].length <= row.length + 1
            and _is_data(rows[index + 1], text_columns)
        ):
            return index + 1
    return first


def _best_header(above: list[Row], body: list[Row]) -> Row | None:
    """Of the rows above the data, the one with most different names: not groups, not units."""
    is_one_column = max(map(_filled, body[:3] + body[-3:])) == 1
    candidates = [row for row in above if _filled(row) > 1 or is_one_column or not row.cells[0]]

    widest = max(row.size for row in body)

    def merit(row: Row) -> tuple[bool, bool, int, int]:
        names = {cell for cell in row.cells if is_text(cell) and not _UNIT.fullmatch(cell)}
        return row.length <= widest, not is_date(row.cell(0)), len(names), row.line

    return max(candidates, key=merit, default=None)


def _is_row_of(row: Row, names: Row) -> bool:
    return _filled(row) == 1 and _label(row) in names.cells[1:]


def _is_dated_like(row: Row, below: Row) -> bool:
    pairs = zip(row.cells[:3], below.cells, strict=False)
    return any(is_date(cell) and is_date(other) and is_text(other) for cell, other in pairs)


def _is_footer(row: Row, first: Row, names: Row | None, text_columns: list[int]) -> bool:
    label = _label(row)
    if not is_text(label) or label[0] in "0123456789+-." or (names and label in names.cells[1:]):
        return False
    has_named_rows = bool(text_columns) and not is_date(first.cell(text_columns[0]))
    if SUMMARY_LABEL.fullmatch(label) and not has_named_rows:
        return True
    if _is_data(row, text_columns):
        return False
    # Among named rows a lone word may be a row that was cut off, which must not pass unnoticed.
    return not is_date(label) and (
        not has_named_rows or bool(re.search(r"[ :]", label)) or _filled(row) > 1
    )
