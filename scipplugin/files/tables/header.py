"""Where a table begins and ends among titles, column names, units and footnotes."""

import re
from dataclasses import dataclass
from itertools import pairwise

from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.limits import require_variables_within_limit
from scipplugin.files.tables.dates import is_date
from scipplugin.files.tables.grid import Row
from scipplugin.files.tables.numerals import is_count, is_missing, is_number, is_text, parse_number

_MOST_ROWS_ABOVE = 50
_SAMPLE_CELLS = 5000
_UNIT = re.compile(r"[(\[].*[)\]]|%|units?|USD|EUR|GBP")
SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Sections:
    """A table's column names and rows, and which of its columns hold text."""

    header: Row | None
    body: list[Row]
    text_columns: list[int]


def find_sections(rows: list[Row], header: bool | None, notes: list[str]) -> Sections:
    """Tell the column names and the data from what surrounds them."""
    rows = _without_size_line(rows)
    text_columns = _text_columns(rows[1:] if header else rows)
    if header is None:
        start = _first_data_row(rows, text_columns)
        names = _best_header(rows[:start], rows[start:])
        if names is None and _is_header_with_numbers(rows[start:], text_columns):
            names, start = rows[start], start + 1
            notes.append(f"Line {names.line} was read as column names; --no-header makes it data.")
    else:
        names, start = (rows[0], 1) if header else (None, 0)
    # A variable with no values has a row that holds its name alone.
    while names and rows[start - 1] is not names and _is_row_of(rows[start - 1], names):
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
    return Sections(names, rows[start:end], text_columns)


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
    """The columns with more text than numbers, judged by the last rows that hold a number."""
    balance: dict[int, int] = {}
    cells_seen = 0
    for rows_seen, row in enumerate(reversed(rows)):
        if any(map(is_number, row.cells)):
            for column, cell in enumerate(row.cells):
                if not is_missing(cell):
                    balance[column] = balance.get(column, 0) + (-1 if is_number(cell) else 1)
            cells_seen += row.size
        if cells_seen > _SAMPLE_CELLS and rows_seen >= 4:
            break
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

    def merit(row: Row) -> tuple[bool, int, int]:
        names = {cell for cell in row.cells if is_text(cell) and not _UNIT.fullmatch(cell)}
        return row.length <= widest, len(names), row.line

    return max(candidates, key=merit, default=None)


def _is_header_with_numbers(rows: list[Row], text_columns: list[int]) -> bool:
    """Whether the first row names the columns although it holds numbers."""
    if len(rows) < 2:
        return False
    first, second = rows[0].cells[: rows[0].length], rows[1].cells
    if text_columns:
        corner, below = rows[0].cell(text_columns[0]), rows[1].cell(text_columns[0])
        if below and (not corner or (is_date(below) and not any(map(str.isdigit, corner)))):
            return True
    if not is_number(first[0]) and first[1:] == [row.cell(0) for row in rows[1:]]:
        # Any symmetric matrix that lacks its first entry is like this too.
        return _are_codes_or_ascend(first[1:])
    if not first[0] and second[0]:
        return is_numbering(first[1:])
    # What pandas writes for columns without names, unless the data are small counts too.
    return first[:2] == ["0", "1"] and is_numbering(first) and not all(map(is_count, second))


def is_numbering(cells: list[str]) -> bool:
    """Whether cells count up from 0 or from 1."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _are_codes_or_ascend(cells: list[str]) -> bool:
    if all(map(is_count, cells)):
        return len(set(cells)) == len(cells)
    numbers = [parse_number(cell, ".") or parse_number(cell, ",") or 0.0 for cell in cells]
    return all(0 <= a < b for a, b in pairwise(numbers))


def _is_row_of(row: Row, names: Row) -> bool:
    return _filled(row) == 1 and _label(row) in names.cells[1:]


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
