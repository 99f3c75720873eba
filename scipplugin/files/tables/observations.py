"""Tables with a row for each observation: missing values, and the sample moments."""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, counted, listed, quoted


def without_empty_columns(
    values: Floats, names: list[str], notes: list[str]
) -> tuple[Floats, list[str]]:
    """Leave out the columns that have no value at all."""
    empty = np.isnan(values).all(axis=0)
    if empty.all():
        raise FileError("every value is missing")
    if empty.any():
        dropped = [names[column] for column in np.flatnonzero(empty)]
        notes.append(f"Columns with no values were left out: {listed(dropped)}.")
    return values[:, ~empty], [names[column] for column in np.flatnonzero(~empty)]


def complete_rows(values: Floats, names: list[str], noun: str, notes: list[str]) -> Floats:
    """The rows in which nothing is missing.

    Using each pair's own rows would keep more, but can give a matrix that is not semidefinite.
    """
    missing = np.isnan(values)
    complete = values[~missing.any(axis=1)]
    gaps = missing.sum(axis=0)
    sparsest = f"{quoted(names[gaps.argmax()])} lacks the most, {gaps.max():,}"
    if len(complete) < 2:
        cause = f" without a missing value ({sparsest})" if gaps.any() else ""
        raise FileError(
            f"a covariance needs 2 rows of {noun}, but there are {len(complete)}{cause}"
        )
    if gaps.any():
        notes.append(
            f"Used {len(complete):,} of {len(values):,} rows of {noun}: "
            f"rows with a missing value were left out ({sparsest})."
        )
    else:
        notes.append(f"Used all {len(values):,} rows of {noun}; no value is missing.")
    if len(complete) <= len(names):
        notes.append(
            f"With so few rows for {counted(len(names), 'column')}, the covariance is singular."
        )
    return complete


def sample_moments(rows: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance (divisor: rows - 1), exactly zero for a constant column."""
    with np.errstate(all="ignore"):
        shifted = rows - rows[0]
        offset = shifted.mean(axis=0)
        centred = shifted - offset
        covariance = centred.T @ centred / (len(rows) - 1)
    require_no_overflow(covariance)
    return rows[0] + offset, covariance


def require_no_overflow(values: Floats) -> None:
    """Refuse values computed from finite numbers that are not finite themselves."""
    if not np.isfinite(values).all():
        raise FileError("the values are too large to compute a covariance")
