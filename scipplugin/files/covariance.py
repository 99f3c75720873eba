"""A covariance matrix from a file that holds the matrix, or observations."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.exclusions import Exclusions
from scipplugin.files.or_formats import is_or_format, read_or_format
from scipplugin.files.series.panel import wide_table
from scipplugin.files.suspects import dominance_notes, label_notes
from scipplugin.files.tables.matrices import is_matrix, resembles_matrix, symmetric_values
from scipplugin.files.tables.missing import without_codes
from scipplugin.files.tables.observations import sample_moments, without_empty_columns
from scipplugin.files.tables.options import DETECT_EVERYTHING, TableOptions
from scipplugin.files.tables.source import load
from scipplugin.files.tables.table import Table, note_unused_labels, table_from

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
        They hold NaN only if the covariances are pairwise.
    notes
        Sentences for the user on how the file was read.
    row_names
        The label of each observation, or its number in the table.
    """

    matrix: Floats
    names: list[str]
    observations: Floats | None
    notes: list[str]
    row_names: list[str] | None = None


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
    exclusions = Exclusions(options.exclude)
    with naming(path):
        if options.start or options.end:
            raise FileError("--start and --end apply to prices and returns only")
        source = load(Path(path), options, notes)
        if kind != "observations" and is_or_format(Path(path), source):
            assets = read_or_format(Path(path), source, options, notes)
            result = _from_matrix(assets.covariance, assets.names, exclusions, notes)
        else:
            read = wide_table if options.field else table_from
            table = read(source, options, notes, exclusions)
            note_unused_labels(table)
            if (kind or _evident_kind(table)) == "matrix":
                names = table.column_names or table.row_names or table.names("x")
                matrix = symmetric_values(table, names)
                notes.append(f"Read as a symmetric matrix of {counted(len(names), 'variable')}.")
                result = _from_matrix(matrix, names, exclusions, notes)
            else:
                result = _from_observations(table, options, exclusions)
        if standardise:
            return _standardised(result)
        notes += dominance_notes(result.matrix, result.names)
        return result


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


def _from_matrix(
    matrix: Floats, names: list[str], exclusions: Exclusions, notes: list[str]
) -> Covariance:
    if len(kept := exclusions.finally_kept(names, notes)) < len(names):
        matrix, names = matrix[np.ix_(kept, kept)], [names[i] for i in kept]
    return Covariance(matrix, names, None, notes)


def _from_observations(table: Table, options: TableOptions, exclusions: Exclusions) -> Covariance:
    names, notes = table.names("x"), table.notes
    kept = exclusions.finally_kept(names, notes)
    values = without_codes(table.values[:, kept], options.missing, notes)
    values, names = without_empty_columns(values, [names[j] for j in kept], notes)
    notes.append(f"Read as observations of {counted(len(names), 'variable')}, one a row.")
    sample = sample_moments(values, names, "observations", options.pairwise, notes)
    notes += label_notes(values, names)
    labels = [table.row_names[i] if table.row_names else str(i + 1) for i in sample.rows]
    return Covariance(sample.covariance, names, values[sample.rows], notes, labels)


def _standardised(covariance: Covariance) -> Covariance:
    variances = np.diag(covariance.matrix)
    if (variances < 0).any():
        name = covariance.names[int(np.argmax(variances < 0))]
        raise FileError(f"{quoted(name)} has a negative variance, so it cannot be standardised")
    deviations = np.sqrt(np.where(variances > 0, variances, 1.0))
    with np.errstate(over="ignore"):
        matrix = covariance.matrix / np.outer(deviations, deviations)
    rows = None if covariance.observations is None else covariance.observations / deviations
    notes = [*covariance.notes, "Scaled to correlations."]
    return replace(covariance, matrix=matrix, observations=rows, notes=notes)
