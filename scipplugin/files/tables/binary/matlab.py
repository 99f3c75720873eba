"""MATLAB's .mat files up to version 7, through SciPy."""

import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin._checks import Floats, require_extra
from scipplugin.files.errors import FileError, listed
from scipplugin.files.limits import require_cells_within_limit, require_variables_within_limit
from scipplugin.files.tables.blocks import chosen_table
from scipplugin.files.tables.dates import are_compact_dates
from scipplugin.files.tables.grid import Grid, checked_row


def is_matlab(data: bytes, path: Path) -> bool:
    """Whether a file is one. Version 4 has no mark, but begins with a small integer."""
    is_marked = data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")
    return is_marked or (path.suffix.lower() == ".mat" and b"\0\0" in data[:4])


def read_matlab(data: bytes, choice: str | None, notes: list[str]) -> Grid | Floats:
    """One matrix of the file, with names if a list of text beside it has the right length."""
    variables = dict(_leaves(_variables(data)))
    matrices = [name for name, value in variables.items() if _is_numeric(value)]
    if choice is None or choice.isdecimal():
        matrices = [name for name in matrices if min(variables[name].shape) > 1] or matrices
    if not matrices:
        raise FileError(
            "it holds no matrix of real numbers; save a MATLAB table with writetable, as .csv"
        )
    value = variables[matrices[chosen_table(matrices, choice, notes)]]
    require_variables_within_limit(value.shape[1])
    require_cells_within_limit(math.prod(value.shape))
    values = np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    if np.isinf(values).any():
        raise FileError("the matrix holds an infinite value")
    columns = _names(variables, values.shape[1], "columns", notes)
    labels = _names(variables, len(values), "rows", notes) if len(values) != len(values.T) else None
    if not (columns or labels or are_compact_dates([f"{v:.10g}" for v in values[:, 0]])):
        return values
    cells = ([repr(v).removesuffix(".0") for v in row.tolist()] for row in values)
    lines = [[""] * bool(labels) + columns] if columns else []
    lines += [[labels[i], *row] if labels else row for i, row in enumerate(cells)]
    rows = [checked_row(line, row) for line, row in enumerate(lines, 1)]
    return Grid(rows, header=bool(columns), row_names=bool(labels) or None, is_chosen=True)


def _variables(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise FileError("MATLAB 7.3 files are HDF5 and cannot be read; save it with '-v7'")
    scipy_io = require_extra("scipy.io", "matlab", "a MATLAB file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for _, shape, kind in scipy_io.whosmat(io.BytesIO(data)):
                require_cells_within_limit(0 if kind == "sparse" else math.prod(shape))
            found = scipy_io.loadmat(io.BytesIO(data))
    except FileError:
        raise
    except Exception:  # SciPy passes on whatever its stream and zlib raise.
        raise FileError(
            "the MATLAB file is damaged, or holds an object such as a table; "
            "save a plain matrix, or use writetable"
        ) from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _leaves(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The variables, with each struct replaced by its fields."""
    for name, value in variables.items():
        if type(value) is np.ndarray and value.dtype.names and value.size == 1:
            yield from _leaves({f"{name}.{key}": value[key].item() for key in value.dtype.names})
        elif hasattr(value, "dtype"):
            yield name, value


def _is_numeric(value: Any) -> bool:
    return value.dtype.kind in "fiub" and value.ndim == 2 and min(value.shape) > 0


def _names(variables: dict[str, Any], count: int, what: str, notes: list[str]) -> list[str] | None:
    lists = {
        name: [np.ravel(cell) for cell in value.ravel()]
        for name, value in variables.items()
        if value.dtype.kind in "OU" and value.size == count > 1
    }
    fitting = [n for n, cells in lists.items() if all(c.dtype.kind == "U" for c in cells)]
    if len(fitting) != 1:
        return None
    notes.append(f"The {what} are named by {listed(fitting)}.")
    return ["".join(cell).replace("\0", "") for cell in lists[fitting[0]]]
