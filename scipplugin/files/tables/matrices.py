"""Tables that hold a symmetric matrix, whole or as one triangle."""

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.tables.table import Table

# Relative to the two variances: passes single precision and six printed digits, but no typo.
_SYMMETRY_TOLERANCE = 1e-5


def is_matrix(table: Table) -> bool:
    """Whether a table is square and either symmetric, a triangle, or named alike on both sides."""
    rows, columns = table.values.shape
    return rows == columns and (_is_named_alike(table) or _is_symmetric(table.values))


def resembles_matrix(table: Table) -> bool:
    """Whether a table may be a matrix that is damaged, cut off, or has numbers for names."""
    values = table.values
    size = min(values.shape)
    if values.shape[0] == values.shape[1]:
        return True
    shared = set(table.row_names or ()) & set(table.column_names or ())
    if 2 * len(shared) > max(values.shape):
        return True
    corners = [values[:size, :size]]
    if max(values.shape) == size + 1:
        corners.append(values[-size:, -size:])
    # In a long table, a small corner is symmetric or blank by chance.
    is_telling = size > 3 or (size > 1 and len(values) <= size + 1)
    return is_telling and any(
        (np.diag(corner) > 0).sum() > size / 2 and _is_symmetric(corner) for corner in corners
    )


def symmetric_values(table: Table, names: list[str]) -> Floats:
    """The whole matrix. A variable with no covariance at all keeps its row of NaN."""
    values = table.values
    if values.shape[0] != values.shape[1]:
        raise FileError(
            f"a matrix must be square, but this has {counted(values.shape[0], 'row')} and "
            f"{counted(values.shape[1], 'column')}; "
            "if it is not truncated, see --header and --row-names"
        )
    if _is_named_alike(table) and table.row_names:
        position = {name: row for row, name in enumerate(table.row_names)}
        values = values[[position[name] for name in names]]
    mirrored = _mirrored(values)
    if not _equal(mirrored, values):
        table.notes.append("Entries given on one side of the diagonal only were mirrored.")
    if (asymmetric := _asymmetric(mirrored)).any():
        i, j = np.argwhere(asymmetric)[0]
        raise FileError(
            f"the matrix is not symmetric: {quoted(names[i])} with {quoted(names[j])} "
            f"is both {values[i, j]:.10g} and {values[j, i]:.10g}"
        )
    missing = np.isnan(mirrored)
    if missing.all():
        raise FileError("every value is missing")
    known = ~(missing | np.eye(len(values), dtype=bool)).all(axis=1)
    if (holes := missing & np.outer(known, known)).any():
        i, j = np.argwhere(holes)[0]
        raise FileError(f"the matrix has no value for {quoted(names[i])} with {quoted(names[j])}")
    return mirrored if _equal(mirrored, mirrored.T) else mirrored / 2 + mirrored.T / 2


def _equal(first: Floats, second: Floats) -> bool:
    return bool(((first == second) | (np.isnan(first) & np.isnan(second))).all())


def _is_named_alike(table: Table) -> bool:
    names = table.column_names
    if not names or not table.row_names or sorted(names) != sorted(table.row_names):
        return False
    # pandas numbers the rows and the columns of any table from 0.
    return names != [str(number) for number in range(len(names))]


def _is_symmetric(values: Floats) -> bool:
    return not _asymmetric(_mirrored(values)).any()


def _mirrored(values: Floats) -> Floats:
    """Fill blanks, or a whole triangle of zeros, from the other side of the diagonal."""
    below = np.tri(len(values), k=-1, dtype=bool)
    for side in (below, below.T):
        if len(values) > 2 and not values[side].any():
            return np.where(side, values.T, values)
    missing = np.isnan(values)
    return np.where(missing, values.T, values) if missing.any() else values


def _asymmetric(values: Floats) -> Bools:
    deviations = np.sqrt(np.abs(np.nan_to_num(np.diag(values))))
    allowed = _SYMMETRY_TOLERANCE * deviations
    with np.errstate(over="ignore"):
        return np.array(
            [np.abs(values[i] - values[:, i]) > allowed[i] * deviations for i in range(len(values))]
        )
