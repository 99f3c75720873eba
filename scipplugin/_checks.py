"""Checks of users' arguments. Each returns the value in a standard form or names the fault."""

import importlib
import math
import numbers
import warnings
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# Both are relative to the standard deviations, and admit matrices that were saved to six digits.
_ASYMMETRY = 1e-6
_NEGATIVE_EIGENVALUE = 1e-6
# About what saving a singular covariance to four or five digits does to its eigenvalues.
_COARSE_ROUNDING = 2e-3


def number(value: Any, name: str, minimum: float | None = None) -> float:
    """Return `value` as a finite float that is at least `minimum`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    if minimum is not None and float(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, not {value}")
    return float(value)


def count(value: Any, name: str, minimum: int = 0) -> int:
    """Return `value` as an int that is at least `minimum`."""
    checked = number(value, name, minimum)
    if not checked.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(checked)


def vector(values: Any, name: str, length: int | None = None) -> Floats:
    """Return a finite one-dimensional copy. Given a `length`, one number stands for all entries."""
    array = _finite_array(values, name)
    if array.ndim == 0 and length is not None:
        return np.full(length, float(array))
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has length {len(array)}, but {length} is needed")
    return array


def matrix(values: Any, name: str) -> Floats:
    """Return a finite two-dimensional copy."""
    array = _finite_array(values, name)
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise ValueError(f"{name} must be two-dimensional, not of shape {array.shape}")
    return array


def symmetric_matrix(values: Any, name: str, size: int | None = None) -> Floats:
    """Return an exactly symmetric copy of a matrix that is symmetric up to rounding."""
    array = matrix(values, name)
    rows, columns = array.shape
    if rows != columns:
        raise ValueError(f"{name} must be square, not {rows} x {columns}")
    if size is not None and rows != size:
        raise ValueError(f"{name} is {rows} x {rows}, but {size} x {size} is needed")
    if np.array_equal(array, array.T):
        return array
    deviation = np.sqrt(np.abs(array.diagonal()))
    allowed = _ASYMMETRY * np.maximum(np.outer(deviation, deviation), np.abs(array))
    uneven = np.argwhere(np.abs(array - array.T) > allowed)
    if len(uneven):
        i, j = uneven[0]
        raise ValueError(
            f"{name} is not symmetric: entry ({i}, {j}) is {array[i, j]:.9g}, "
            f"but ({j}, {i}) is {array[j, i]:.9g}"
        )
    return (array + array.T) / 2


def require_semidefinite(array: Floats, name: str) -> None:
    """Raise unless the symmetric `array` is positive semidefinite up to rounding."""
    if eigenvalue := _negative_eigenvalue(array, name):
        raise ValueError(_indefinite(name, eigenvalue))


def semidefinite_after_rounding(array: Floats, name: str) -> Floats:
    """As `require_semidefinite`, but repair, with a warning, what coarser rounding explains."""
    eigenvalue = _negative_eigenvalue(array, name)
    if not eigenvalue:
        return array
    if eigenvalue < -_COARSE_ROUNDING:
        raise ValueError(_indefinite(name, eigenvalue))
    warnings.warn(
        f"{name} is not quite positive semidefinite, probably because its entries were rounded: "
        f"its negative eigenvalues (down to {eigenvalue:.3g} at a unit diagonal) were set to zero",
        stacklevel=5,
    )
    deviation = np.sqrt(array.diagonal())
    units = np.where(deviation > 0, deviation, 1.0)
    values, vectors = np.linalg.eigh(array / np.outer(units, units))
    factor = deviation[:, None] * vectors * np.sqrt(values.clip(0))
    repaired: Floats = factor @ factor.T
    return repaired


def _negative_eigenvalue(array: Floats, name: str) -> float:
    """Return the least eigenvalue at a unit diagonal, or zero if it is not clearly negative."""
    variance = array.diagonal()
    positive = variance > 0
    if not positive.all():
        if np.any(array[~positive] != 0):
            i = int(np.flatnonzero(~positive & array.any(axis=1))[0])
            raise ValueError(
                f"{name} is not positive semidefinite: row {i} is not zero, "
                f"but its diagonal entry is {variance[i]:g}"
            )
        array, variance = array[np.ix_(positive, positive)], variance[positive]
    # A factorisation costs a tenth of the eigenvalues, and nearly always settles it.
    shifted = array.copy()
    np.fill_diagonal(shifted, variance * (1 + _NEGATIVE_EIGENVALUE))
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(shifted)
        return 0.0
    deviation = np.sqrt(variance)
    least, greatest = np.linalg.eigvalsh(array / np.outer(deviation, deviation))[[0, -1]]
    return float(least) if least < -_NEGATIVE_EIGENVALUE * greatest else 0.0


def _indefinite(name: str, eigenvalue: float) -> str:
    if eigenvalue >= -_COARSE_ROUNDING:
        advice = (
            "Rounded entries are the likely cause: use more digits, "
            f"or multiply the diagonal by {1 - 1.1 * eigenvalue:.7f}"
        )
    else:
        advice = (
            "A covariance gets so from missing returns or values, if each pair uses its own rows "
            "as in pandas' cov(), or from heavy rounding: drop the incomplete rows or columns "
            "first (dropna), or set the negative eigenvalues to zero"
        )
    return (
        f"{name} is not positive semidefinite: scaled to a unit diagonal, "
        f"it has the eigenvalue {eigenvalue:.3g}. {advice}"
    )


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}: install scipplugin with its '{extra}' extra, "
            f'for example pip install ".[{extra}]" in its folder'
        ) from error


def _finite_array(values: Any, name: str) -> Floats:
    if values is None:
        raise TypeError(f"{name} must be an array of real numbers, not None")
    try:
        if np.iscomplexobj(values):
            raise TypeError("found complex ones")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        place = tuple(int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        position = place[0] if len(place) == 1 else place
        raise ValueError(f"{name} holds NaN or infinity at position {position}")
    return array
