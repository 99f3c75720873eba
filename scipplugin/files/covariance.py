"""A covariance matrix from a file that holds the matrix, or observations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.or_formats import is_or_format, read_or_format
from scipplugin.files.tables.matrices import is_matrix, resembles_matrix, symmetric_values
from scipplugin.files.tables.observations import (
    complete_rows,
    sample_moments,
    without_empty_columns,
)
from scipplugin.files.tables.table import (
    DETECT_EVERYTHING,
    Table,
    TableOptions,
    load,
    note_unused_labels,
    table_from,
)

COVARIANCE_KINDS = ("matrix", "observations")


@dataclass(frozen=True)
class Covariance:
    """A symmetric matrix with a name for each variable.

    Attributes
    ----------
    matrix
        A constant variable has a row of zeros, or of NaN if the file has that.
    observations
        The rows of which `matrix` is the sample covariance; None if the file held a matrix.
    notes
        Sentences for the user on how the file was read.
    """

    matrix: Floats
    names: list[str]
    observations: Floats | None
    notes: list[str]


def read_covariance(
    path: str | Path,
    options: TableOptions = DETECT_EVERYTHING,
    kind: str | None = None,
    standardise: bool = False,
) -> Covariance:
    """Read a symmetric matrix, or compute one from a table with a row for each observation.

    Parameters
    ----------
    kind
        "matrix" or "observations". None decides if the file leaves no doubt, and notes it.
    standardise
        Scale every variable to unit variance, which gives correlations.
    """
    if kind is not None and kind not in COVARIANCE_KINDS:
        raise ValueError(f"kind must be one of {COVARIANCE_KINDS} or None, not {kind!r}")
    notes: list[str] = []
    with naming(path):
        source = load(Path(path), options, notes)
        if kind != "observations" and is_or_format(Path(path), source):
            assets = read_or_format(Path(path), source, options, notes)
            result = Covariance(assets.covariance, assets.names, None, notes)
        else:
            table = table_from(source, options, notes)
            note_unused_labels(table)
            holds_matrix = (kind or _evident_kind(table)) == "matrix"
            result = _from_matrix(table) if holds_matrix else _from_observations(table)
        return _standardised(result) if standardise else result


def _evident_kind(table: Table) -> str:
    if is_matrix(table):
        return "matrix"
    if resembles_matrix(table):
        rows, columns = table.values.shape
        doubt = "is not symmetric" if rows == columns else "looks like a truncated matrix"
        raise FileError(
            f"this table of {counted(rows, 'row')} and {counted(columns, 'column')} {doubt}; "
            "give --input observations if each row is one, or --input matrix to see the fault"
        )
    return "observations"


def _from_matrix(table: Table) -> Covariance:
    names = table.column_names or table.row_names or table.names("x")
    matrix = symmetric_values(table, names)
    table.notes.append(f"Read as a symmetric matrix of {counted(len(names), 'variable')}.")
    return Covariance(matrix, names, None, table.notes)


def _from_observations(table: Table) -> Covariance:
    values, names = without_empty_columns(table.values, table.names("x"), table.notes)
    table.notes.append(f"Read as observations of {counted(len(names), 'variable')}, one a row.")
    rows = complete_rows(values, names, "observations", table.notes)
    return Covariance(sample_moments(rows)[1], names, rows, table.notes)


def _standardised(covariance: Covariance) -> Covariance:
    variances = np.diag(covariance.matrix)
    if (variances < 0).any():
        name = covariance.names[int(np.argmax(variances < 0))]
        raise FileError(f"{quoted(name)} has a negative variance, so it cannot be standardised")
    deviations = np.sqrt(np.where(variances > 0, variances, 1.0))
    with np.errstate(over="ignore"):
        matrix = covariance.matrix / np.outer(deviations, deviations)
    rows = None if covariance.observations is None else covariance.observations / deviations
    return Covariance(
        matrix, covariance.names, rows, [*covariance.notes, "Scaled to correlations."]
    )
