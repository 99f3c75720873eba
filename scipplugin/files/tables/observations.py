"""Tables with a row for each observation: missing values, and the sample moments."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.files.errors import FileError, counted, listed, quoted

_ROUNDING = 1e-12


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


@dataclass(frozen=True)
class Sample:
    """The mean and the covariance (divisor: rows - 1), and the positions of the rows used."""

    mean: Floats
    covariance: Floats
    rows: Ints


def sample_moments(
    values: Floats, names: list[str], noun: str, pairwise: bool | None, notes: list[str]
) -> Sample:
    """Use the complete rows, which give a semidefinite matrix, unless gaps leave too few."""
    missing = np.isnan(values)
    complete = np.flatnonzero(~missing.any(axis=1))
    gaps = missing.sum(axis=0)
    sparsest = f"{quoted(names[gaps.argmax()])} lacks the most, {gaps.max():,}"
    # A late listing costs no more rows than its own column lacks.
    is_scattered = 2 * len(complete) < len(values) - gaps.max()
    if pairwise is None:
        pairwise = is_scattered and len(complete) <= len(names)
    if pairwise and gaps.any():
        notes.append(
            f"Only {len(complete):,} of {len(values):,} rows of {noun} have no missing value "
            f"({sparsest}), so each covariance uses the rows that its pair has; see --gaps."
        )
        return _pairwise_moments(values, names, notes)
    if len(complete) < 2:
        cause = f" without a missing value ({sparsest}; see --exclude)" if gaps.any() else ""
        raise FileError(
            f"a covariance needs 2 rows of {noun}, but there are {len(complete)}{cause}"
        )
    if gaps.any():
        notes.append(
            f"Used {len(complete):,} of {len(values):,} rows of {noun}: "
            f"rows with a missing value were left out ({sparsest})."
            + " --gaps pairwise uses them too."
            * bool(is_scattered)
        )
    else:
        notes.append(f"Used all {len(values):,} rows of {noun}; no value is missing.")
    if len(complete) <= len(names):
        notes.append(
            f"With so few rows for {counted(len(names), 'column')}, the covariance is singular."
        )
    mean, centred = _centred(values[complete])
    with np.errstate(all="ignore"):
        covariance = centred.T @ centred / (len(complete) - 1)
    require_no_overflow(covariance)
    return Sample(mean, covariance, complete)


def _centred(values: Floats) -> tuple[Floats, Floats]:
    """The means, and the deviations from them: exactly zero for a constant column."""
    first = values[np.isnan(values).argmin(axis=0), np.arange(values.shape[1])]
    with np.errstate(all="ignore"):
        shifted = values - first
        offset = np.nanmean(shifted, axis=0)
        return first + offset, shifted - offset


def _pairwise_moments(values: Floats, names: list[str], notes: list[str]) -> Sample:
    known = ~np.isnan(values)
    counts = known.T.astype(float) @ known.astype(float)
    if (counts < 2).any():
        i = int((counts < 2).sum(axis=0).argmax())
        j = int(counts[i].argmin())
        raise FileError(
            f"a covariance needs 2 rows, but {quoted(names[i])} shares {counts[i, j]:.0f} with "
            f"{quoted(names[j])}; leave the first out with --exclude"
        )
    mean, centred = _centred(values)
    centred[~known] = 0.0
    with np.errstate(all="ignore"):
        sums = centred.T @ known.astype(float)
        covariance = (centred.T @ centred - sums * sums.T / counts) / (counts - 1)
    require_no_overflow(covariance)
    return Sample(mean, _semidefinite(covariance, notes), np.flatnonzero(known.any(axis=1)))


def _semidefinite(covariance: Floats, notes: list[str]) -> Floats:
    """Drop the negative eigenvalues of the correlations, and keep the variances."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    units = np.where(deviations > 0, deviations, 1.0)
    correlations = covariance / units / units[:, None]
    eigenvalues, vectors = np.linalg.eigh(correlations)
    if eigenvalues[0] >= -_ROUNDING * eigenvalues[-1]:
        return covariance
    factors = vectors * np.sqrt(np.maximum(eigenvalues, 0.0))
    factors /= np.maximum(np.linalg.norm(factors, axis=1), _ROUNDING)[:, None]
    change = np.abs(factors @ factors.T - correlations)[np.ix_(deviations > 0, deviations > 0)]
    notes.append(f"To make it semidefinite, correlations were moved by up to {change.max():.2g}.")
    factors *= deviations[:, None]
    return factors @ factors.T


def require_no_overflow(values: Floats) -> None:
    """Refuse values computed from finite numbers that are not finite themselves."""
    if not np.isfinite(values).all():
        raise FileError("the values are too large to compute a covariance")
