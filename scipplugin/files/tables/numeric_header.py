"""Column names that are numbers: samples, wavelengths, maturities, codes of securities."""

import re
from itertools import pairwise

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError
from scipplugin.files.tables.dates import is_compact_date, is_date
from scipplugin.files.tables.grid import Row
from scipplugin.files.tables.numerals import is_count, is_number, is_text, parse_number

TITLE_OF_NAMES = re.compile(
    r"((gene|probe|sample|subject|specimen|feature|variable|country|wavelength|wavenumber)s?)?"
    r"[ _.]?(id|id_ref|names?|symbol|ticker|label)?",
    re.IGNORECASE,
)
_SAMPLE_ROWS = 60
_SAMPLE_COLUMNS = 200
_BY_CHANCE = 1e-3


def is_header_with_numbers(rows: list[Row], text_columns: list[int]) -> bool:
    """Whether the first row names the columns although it holds numbers."""
    if len(rows) < 2:
        return False
    first, second = rows[0].cells[: rows[0].length], rows[1].cells
    for name, cell in zip(first[:5], second, strict=False):
        if name.isalpha() and is_text(name) and is_compact_date(cell):
            return True
    if text_columns:
        corner, below = rows[0].cell(text_columns[0]), rows[1].cell(text_columns[0])
        if is_date(corner):
            return False
        is_title = TITLE_OF_NAMES.fullmatch(corner) and not TITLE_OF_NAMES.fullmatch(below)
        if below and (
            not corner or is_title or (is_date(below) and not any(map(str.isdigit, corner)))
        ):
            return True
    if not is_number(first[0]) and first[1:] == [row.cell(0) for row in rows[1:]]:
        # Any symmetric matrix that lacks its first entry is like this too.
        return _are_codes_or_ascend(first[1:])
    if not first[0] and second[0] and is_numbering(first[1:]):
        return True
    # What pandas writes for columns without names, unless the data are small counts too.
    if first[:2] == ["0", "1"] and is_numbering(first) and not all(map(is_count, second)):
        return True
    return _stands_out(rows, text_columns)


def is_numbering(cells: list[str]) -> bool:
    """Whether cells count up from 0 or from 1."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _number(cell: str) -> float:
    value = parse_number(cell, ".")
    value = parse_number(cell, ",") if value is None else value
    return value if value is not None and abs(value) < 1e100 else np.nan


def _are_codes_or_ascend(cells: list[str]) -> bool:
    if all(map(is_count, cells)):
        return len(set(cells)) == len(cells)
    return all(0 <= a < b for a, b in pairwise(map(_number, cells)))


def _stands_out(rows: list[Row], text_columns: list[int]) -> bool:
    """Whether the first row is unlike the others in two ways. In one way only, the user decides."""
    names = rows[0].cells
    columns = [j for j, cell in enumerate(names) if j not in text_columns and is_number(cell)]
    # In a matrix, one variable may well be on a scale of its own.
    if len(columns) < 3 or len(rows) < 4 or len(rows) == rows[0].length - len(text_columns):
        return False
    columns = columns[:_SAMPLE_COLUMNS]
    sample = [rows[0], *rows[1 :: 1 + len(rows) // _SAMPLE_ROWS]]
    cells = (row.cells + [""] * len(names) for row in sample)
    values = np.array([[_number(row[j]) for j in columns] for row in cells])
    first, body = values[0], values[1:]
    if len(set(first)) < len(first) or not (first >= 0).all() or np.isnan(body).all(axis=0).any():
        return False
    steps = np.diff(values, axis=1)
    is_sorted = np.abs(np.sign(steps).sum(axis=1)) == steps.shape[1]
    is_even = np.ptp(steps, axis=1) <= 0.02 * np.abs(steps[:, 0])
    wholes = ((body % 1 == 0).sum(axis=0) + 0.5) / (np.isfinite(body).sum(axis=0) + 0.5)
    is_whole = bool((first % 1 == 0).all())
    signs = [
        is_whole and wholes.prod() < _BY_CHANCE,
        (len(first) >= 4 or first[0] == 1 == steps[0, 0]) and is_even[0] and not is_even[1:].any(),
        len(first) >= 7 and is_sorted[0] and not is_sorted[1:].any(),
        len(body) >= 5 and (is_whole or is_sorted[0]) and _is_outside(first, body),
        (is_whole or is_sorted[0]) and 0 in text_columns and _is_unlike_the_labels(sample),
        not is_number(names[0]) and not is_date(names[0]) and 0 not in text_columns,
    ]
    if sum(signs[:-1]) == 1 and not signs[-1]:
        raise FileError(
            f"line {rows[0].line} is unlike the rows below it; give --header if its numbers "
            "name the columns, or --no-header if they are data"
        )
    return sum(signs) > 1


def _is_unlike_the_labels(rows: list[Row]) -> bool:
    """Whether the first cell alone has no digit, as "transcript" above "NM_0014"."""
    first, *others = (any(map(str.isdigit, row.cell(0))) for row in rows)
    return not first and all(others)


def _is_outside(first: Floats, body: Floats) -> bool:
    least, most = np.nanmin(body, axis=0), np.nanmax(body, axis=0)
    below = (first < least - (most - least)) | ((least > 0) & (first < least / 4))
    return bool(np.mean(below | (first > most + (most - least))) >= 0.75)
