"""The portfolio formats of operations research: OR-Library's, and Frangioni and Gentile's.

Both begin with n and then n lines of two numbers. OR-Library continues with lines
"i j correlation". Frangioni and Gentile keep the rest in .mat, .rho and .bds files alongside.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from scipplugin._checks import Floats
from scipplugin.files.asset_data import Assets
from scipplugin.files.errors import FileError, counted, naming
from scipplugin.files.limits import require_variables_within_limit
from scipplugin.files.tables.grid import Grid, Row
from scipplugin.files.tables.matrices import symmetric_values
from scipplugin.files.tables.numerals import is_count, is_number
from scipplugin.files.tables.observations import require_no_overflow
from scipplugin.files.tables.options import TableOptions
from scipplugin.files.tables.source import load
from scipplugin.files.tables.table import Table, numbered, parse_rows

_COMPANIONS = (".mat", ".rho", ".bds")


def is_or_format(path: Path, source: Grid | Floats) -> bool:
    """Whether a file begins as these formats do, or belongs to one that does."""
    if not isinstance(source, Grid) or source.header is not None:
        return False
    if _suffix(path) in _COMPANIONS and _sibling(path, ".txt"):
        return True
    first, *pairs = source.rows[:3]
    is_square_of_two = first.cells[0] == "2" and len(source.rows) == 3
    return (
        first.length == 1
        and is_count(first.cells[0])
        and [row.length for row in pairs] == [2, 2]
        and all(is_number(cell) for row in pairs for cell in row.cells[:2])
        and (not is_square_of_two or _sibling(path, ".mat") is not None)
    )


def read_or_format(
    path: Path, source: Grid | Floats, options: TableOptions, notes: list[str]
) -> Assets:
    """Read a file for which `is_or_format` holds."""
    if _suffix(path) in _COMPANIONS and (main := _sibling(path, ".txt")):
        with naming(main.name):
            source = load(main, options, notes)
    grid = _text_grid(source)
    size = _announced_size(grid)
    pairs = _numbers(grid, grid.rows[1 : size + 1], 2, options)
    if len(pairs) < size:
        raise FileError(f"{size} assets are announced, but the file ends after {len(pairs)}")
    if rest := grid.rows[size + 1 :]:
        return _or_library(grid, pairs, rest, options, notes)
    return _frangioni_gentile(path, pairs[:, 0], options, notes)


def _or_library(
    grid: Grid, pairs: Floats, rows: list[Row], options: TableOptions, notes: list[str]
) -> Assets:
    mean, deviations = pairs.T
    size = len(mean)
    _refuse_first(deviations < 0, grid.rows[1:], "a standard deviation is negative")
    entries = _numbers(grid, rows, 3, options)
    indices, values = entries[:, :2], entries[:, 2]
    is_index = (indices >= 1) & (indices <= size) & (indices % 1 == 0)
    _refuse_first(~is_index.all(axis=1), rows, f"assets are numbered from 1 to {size}")
    i, j = np.sort(indices.astype(int) - 1, axis=1).T
    _refuse_first(np.abs(values) > 1 + 1e-6, rows, "a correlation must be between -1 and 1")
    _refuse_first((i == j) & (values < 1 - 1e-6), rows, "an asset's own correlation must be 1")
    given, needed = len(np.unique((i * size + j)[i < j])), size * (size - 1) // 2
    if given < needed:
        raise FileError(
            f"only {given:,} of {needed:,} correlations are given; is the file truncated?"
        )
    correlation = np.eye(size)
    correlation[i, j] = values
    _refuse_first(correlation[i, j] != values, rows, "this pair has another correlation elsewhere")
    correlation[j, i] = values
    with np.errstate(all="ignore"):
        covariance = correlation * np.outer(deviations, deviations)
    require_no_overflow(covariance)
    notes.append(f"Read as an OR-Library file of {counted(size, 'asset')}.")
    return Assets(mean.copy(), covariance, numbered("asset", size), None, None, None, notes)


def _frangioni_gentile(path: Path, mean: Floats, options: TableOptions, notes: list[str]) -> Assets:
    size, names = len(mean), numbered("asset", len(mean))
    matrix_file, return_file, bounds_file = (_sibling(path, suffix) for suffix in _COMPANIONS)
    if matrix_file is None:
        raise FileError(
            "no correlations follow the assets: either this OR-Library file is truncated, "
            "or the .mat file of a Frangioni-Gentile instance is missing"
        )
    matrix = _companion(matrix_file, (size, size), options, announces_size=True)
    with naming(matrix_file.name):
        covariance = symmetric_values(Table(matrix, None, None, notes), names)
    min_return = min_weight = max_weight = None
    if return_file:
        min_return = float(_companion(return_file, (1, 1), options)[0, 0])
    if bounds_file:
        min_weight, max_weight = _companion(bounds_file, (size, 2), options).T.copy()
    notes.append(f"Read as a Frangioni-Gentile instance of {counted(size, 'asset')}.")
    if return_file is None:
        notes.append("There is no .rho file with a required return.")
    if bounds_file is None:
        notes.append("There is no .bds file with limits on the weights.")
    return Assets(mean.copy(), covariance, names, min_return, min_weight, max_weight, notes)


def _companion(
    path: Path, shape: tuple[int, int], options: TableOptions, announces_size: bool = False
) -> Floats:
    with naming(path.name):
        grid = _text_grid(load(path, options, []))
        if announces_size and (size := _announced_size(grid)) != shape[0]:
            raise FileError(f"{size} assets are announced, but the .txt file has {shape[0]}")
        values = _numbers(grid, grid.rows[announces_size:], shape[1], options)
        if len(values) != shape[0]:
            raise FileError(
                f"expected {counted(shape[0], 'line')} of numbers, but found {len(values)}"
            )
        return values


def _text_grid(source: Grid | Floats) -> Grid:
    if not isinstance(source, Grid):
        raise FileError("expected text, but found a NumPy array")
    return source


def _announced_size(grid: Grid) -> int:
    first = grid.rows[0]
    if first.length != 1 or not is_count(first.cells[0]) or int(first.cells[0]) == 0:
        raise FileError(f"line {first.line} must hold the number of assets alone")
    require_variables_within_limit(size := int(first.cells[0]))
    return size


def _numbers(grid: Grid, rows: list[Row], width: int, options: TableOptions) -> Floats:
    problem = (
        f"expected {counted(width, 'number')}; is the file truncated, or its first line wrong?"
    )
    _refuse_first([row.length != width for row in rows], rows, problem)
    values = parse_rows(rows, list(range(width)), grid, options)
    _refuse_first(np.isnan(values).any(axis=1), rows, "a number is missing")
    return values


def _refuse_first(is_wrong: ArrayLike, rows: list[Row], problem: str) -> None:
    if len(wrong := np.flatnonzero(is_wrong)):
        raise FileError(f"line {rows[wrong[0]].line}: {problem}")


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _suffix(path: Path) -> str:
    return _unpacked(path).suffix.lower()


def _sibling(path: Path, suffix: str) -> Path | None:
    stem = _unpacked(path).stem
    endings = (suffix, suffix.upper(), suffix + ".gz")
    return next(filter(Path.is_file, (path.parent / (stem + end) for end in endings)), None)
