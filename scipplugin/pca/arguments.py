"""Checks the arguments of sparse PCA and puts them into one form."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Bools, Floats, Ints

# Rounding correlations to two decimals moves an eigenvalue by less than this times √n.
_ROUNDING = 0.01
_MOST_NAMED = 100


@dataclass(frozen=True, eq=False)
class PCAProblem:
    """A checked problem. A constant variable has a row of zeros."""

    matrix: Floats
    k: int
    forced: Ints
    excluded: Ints
    names: tuple[str, ...] | None = None

    @property
    def candidates(self) -> Ints:
        """The variables that the best support may need when there is no side constraint."""
        if len(self.forced) == self.k:
            return self.forced
        allowed = np.setdiff1d(np.arange(len(self.matrix)), self.excluded)
        useful = np.union1d(
            self.forced, np.intersect1d(allowed, np.flatnonzero(self.matrix.any(axis=1)))
        )
        return useful if len(useful) else allowed[:1]

    def restricted(self, kept: Ints) -> "PCAProblem":
        """Return the problem on sorted `kept`, which has every forced and no excluded variable."""
        if len(kept) == len(self.matrix):
            return self
        matrix, forced = self.matrix[kept[:, None], kept], np.searchsorted(kept, self.forced)
        return PCAProblem(matrix, min(self.k, len(kept)), forced, kept[:0])


def checked_problem(
    matrix: Any, k: Any, forced: Any = (), excluded: Any = (), names: Any = None
) -> PCAProblem:
    """Check everything, and warn of constant variables."""
    values = _without_nan_rows(matrix)
    n = len(values)
    if not n:
        raise ValueError("matrix is empty")
    _require_nearly_semidefinite(values)
    labels = _checked_names(matrix, names, n)
    on, off = _positions(forced, "forced", labels, n), _positions(excluded, "excluded", labels, n)
    if len(both := np.intersect1d(on, off)):
        raise ValueError(f"forced and excluded both hold {_listed(both, labels)}")
    if len(off) == n:
        raise ValueError("excluded holds every variable")
    problem = PCAProblem(values, checked_k(k, n, len(on)), on, off, labels)
    if len(constant := np.flatnonzero(~values.any(axis=1))):
        warnings.warn(f"dropped constant variables: {_listed(constant, labels)}", stacklevel=3)
    return problem


def checked_k(k: Any, n: int, forced: int) -> int:
    checked = _checks.count(k, "k", 1)
    if checked > n:
        raise ValueError(f"k must be at most the number of variables, {n}, not {checked}")
    if checked < forced:
        raise ValueError(f"k is {checked}, but {forced} variables are forced")
    return checked


def checked_callback(callback: Any, name: str) -> Any:
    if callback is not None and not callable(callback):
        raise TypeError(f"{name} must be callable, not {type(callback).__name__}")
    return callback


def _without_nan_rows(matrix: Any) -> Floats:
    """Return the symmetric matrix, with zeros where a constant variable has its NaN."""
    try:
        values = np.asarray(matrix)
        missing = np.isnan(values.astype(float) if values.dtype == object else values)
    except (TypeError, ValueError):
        return _checks.symmetric_matrix(matrix, "matrix")  # It names the fault.
    if missing.ndim == 2 and missing.shape[0] == missing.shape[1] and missing.any():
        constant = _constant_variables(missing)
        values = np.where(constant | constant[:, None], 0.0, values)
    return _checks.symmetric_matrix(values, "matrix")


def _constant_variables(missing: Bools) -> Bools:
    # R writes 1 on the diagonal of a constant variable; NumPy and pandas write NaN.
    constant = ((missing & missing.T) | np.eye(len(missing), dtype=bool)).all(axis=1)
    if constant.all():
        return missing.diagonal() & ~missing.diagonal().all()
    return np.asarray(constant)


def _require_nearly_semidefinite(matrix: Floats) -> None:
    """The method is exact on any symmetric matrix, so refuse only what is no covariance."""
    largest = np.abs(matrix).max()
    if not largest:
        return
    scaled = matrix / largest
    deviations = np.sqrt(np.maximum(scaled.diagonal(), 1e-6))
    scaled /= deviations
    scaled /= deviations[:, None]
    scaled.flat[:: len(matrix) + 1] += _ROUNDING * np.sqrt(len(matrix))
    try:
        np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        raise ValueError(
            "matrix is not positive semidefinite, by more than rounding explains: "
            f"it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}"
        ) from None


def _checked_names(matrix: Any, names: Any, n: int) -> tuple[str, ...] | None:
    if names is None:
        names = getattr(matrix, "columns", None)
        if names is None or list(names) == list(range(n)):
            return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a list of names, not {type(names).__name__}")
    labels = tuple(map(str, names))
    if len(labels) != n:
        raise ValueError(f"names has length {len(labels)}, but {n} is needed")
    return labels


def _positions(items: Any, name: str, labels: tuple[str, ...] | None, n: int) -> Ints:
    if items is None:
        items = []
    elif isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    positions = []
    for item in items:
        if isinstance(item, str):
            matches = [i for i, label in enumerate(labels or ()) if label == item]
            if len(matches) != 1:
                how_many = "several variables have" if matches else "no variable has"
                raise ValueError(f"{name} holds {item!r}, but {how_many} that name")
            positions += matches
        elif (position := _checks.count(item, f"a position in {name}")) < n:
            positions.append(position)
        else:
            raise ValueError(f"{name} holds {position}, but the last position is {n - 1}")
    return np.unique(np.array(positions, dtype=np.intp))


def _listed(positions: Ints, labels: tuple[str, ...] | None) -> str:
    shown = ", ".join(labels[i] if labels else str(i) for i in positions[:_MOST_NAMED])
    more = len(positions) - _MOST_NAMED
    return f"{shown} and {more} more" if more > 0 else shown
