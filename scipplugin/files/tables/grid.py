"""Text split into rows of cells, without comments and blank lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from scipplugin.files.errors import FileError, counted
from scipplugin.files.limits import MAX_VARIABLES, require_variables_within_limit
from scipplugin.files.tables.numerals import is_number

_SPREADSHEET_ERROR = r"N/A|NV\b|[A-Z/0]+[!?]"
_COMMENT_LINE = re.compile(rf"\s*(?:#(?!{_SPREADSHEET_ERROR})|//|%(?:\s|%|$)|```)")
_TRAILING_COMMENT = re.compile(r'(?<=[\d.%,;"])\s*(?:#(?=\s|[a-z]{2}|$)|//)[^"]*$')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
_PLAIN_NUMBER = re.compile(r"\0-?\d+(?:[.,]\d+)?(?:\0|$)")
_SAMPLE_LINES = 40
_SAMPLE_CHARACTERS = 2000
_ROOM_FOR_LABELS = 10


class Row:
    """The cells of one line.

    They are kept joined, since a string for each cell takes several times the memory.

    Attributes
    ----------
    line
        The line's number in the file.
    size, length
        The number of cells, and the number up to the last that is not blank.
    """

    __slots__ = ("_joined", "length", "line", "size")

    def __init__(self, line: int, cells: list[str]) -> None:
        self.line = line
        self._joined = "\0".join(cells)
        self.size = self.length = len(cells)
        while self.length and not cells[self.length - 1]:
            self.length -= 1

    @property
    def cells(self) -> list[str]:
        """A new list of the cells."""
        return self._joined.split("\0")

    def cell(self, column: int) -> str:
        """A cell, which is blank if the row ends before it."""
        return self._joined.split("\0", column + 1)[column] if column < self.length else ""

    def contains(self, character: str) -> bool:
        """Whether any cell does."""
        return character in self._joined

    def has_number(self) -> bool:
        """Whether any cell is one."""
        return bool(_PLAIN_NUMBER.search(self._joined)) or any(map(is_number, self.cells))


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank."""

    rows: list[Row]
    delimiter: str | None = None
    #: A comment just above the first row, where `numpy.savetxt` puts the column names.
    leading_comment: Row | None = None
    #: Whether the first row and column hold names, where the format itself says so.
    header: bool | None = None
    row_names: bool | None = None
    #: Whether this is already one table, chosen out of the file's.
    is_chosen: bool = False


def checked_row(line: int, cells: list[str]) -> Row:
    """A row of trimmed cells, unless it is too wide to be a table's."""
    row = Row(line, list(map(str.strip, cells)))
    if row.length > MAX_VARIABLES + _ROOM_FOR_LABELS:
        require_variables_within_limit(row.length)
    return row


def split_lines(text: list[str], delimiter: str | None, skip_rows: int, notes: list[str]) -> Grid:
    """Split lines into cells. A `delimiter` of " " is any run of spaces; None is to detect it."""
    lines: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    for number, line in enumerate(text[skip_rows:], start=skip_rows + 1):
        if not lines and (declared := _DECLARED_DELIMITER.fullmatch(line)):
            delimiter = delimiter or declared[1]
        elif comment := _COMMENT_LINE.match(line):
            comments.append((number, line[comment.end() :]))
        elif line.strip():
            lines.append((number, _without_comment(line)))
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    delimiter = delimiter or _detect_delimiter([line for _, line in lines[-_SAMPLE_LINES:]])
    rows = [row for row in _split(lines, delimiter) if row.length]
    above = [c for c in comments if rows and c[0] == rows[0].line - 1 and '"' not in c[1]]
    return Grid(rows, delimiter, next(_split(above, delimiter), None))


def _without_comment(line: str) -> str:
    comment = _TRAILING_COMMENT.search(line) if "#" in line or "//" in line else None
    # With no number before it, "# of rooms" is a column's name.
    if comment and any(map(str.isdigit, line[: comment.start()])):
        return line[: comment.start()]
    return line


def _spaced_cells(line: str) -> list[str]:
    if '"' not in line and line.isascii():
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in lines:
            yield checked_row(number, _spaced_cells(line))
        return
    if delimiter in '"\r\n\0':
        raise FileError(f"{delimiter!r} cannot separate cells; see --delimiter")
    if not any('"' in line for _, line in lines):
        yield from (checked_row(number, line.split(delimiter)) for number, line in lines)
        return
    # The extra line comes out as a row of its own unless a quotation mark is left open.
    texts = chain((line + "\n" for _, line in lines), ["end"])
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    start = 0
    while start < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        if cells is None or reader.line_num > len(lines):
            raise FileError(
                f"line {lines[start][0]}: a cell does not end; is a quotation mark left open?"
            )
        yield checked_row(lines[start][0], cells)
        start = reader.line_num


def _detect_delimiter(lines: list[str]) -> str:
    """The first usual delimiter that most lines of numbers have, else white space."""
    bare = [_QUOTED.sub("0", line[:_SAMPLE_CHARACTERS]).strip(" ") for line in lines]
    bare = [re.sub(r"([,;])\t+", r"\1", line) for line in bare if re.search(r"\d", line)]
    # Titles and footnotes must not outvote a short table.
    bare = [
        line for line in bare if not re.search(r"[^\W\d]{2} [^\W\d]{2}[^,;\t|]*$", line)
    ] or bare
    for delimiter in "\t;|,":
        holding = [line for line in bare if delimiter in line.rstrip("\t")]
        if holding and 2 * len(holding) >= len(bare):
            spaced = sum(
                any(map(_is_several_numbers, line.split(delimiter)[:50])) for line in holding
            )
            return " " if delimiter in "\t," and 2 * spaced > len(holding) else delimiter
    return " "


def _is_several_numbers(cell: str) -> bool:
    parts = cell.split()
    return len(parts) > 1 and all(map(is_number, parts[:5])) and not is_number(cell.strip())
