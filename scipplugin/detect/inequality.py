"""The algebra of y'Qy + c·x ≤ limit: its matrix, substituting variables, and convexity."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats
from scipplugin.detect.definitions import LARGEST_DENSE, Affine
from scipplugin.detect.quadratics import Quadratic
from scipplugin.detect.report import Declined
from scipplugin.relaxation.quadratic import compact, diagonal_of, times

# On the scale of a unit diagonal. It admits the rounding of a singular matrix and no more,
# because on a large domain the slightest concavity makes a tangent cut off solutions.
_NEGATIVE_EIGENVALUE = 1e-11
_CONE_ADVICE = "; if it is a cone, write it as a sum of squares <= t**2 or u*v, with t, u, v >= 0"


class Inequality(NamedTuple):
    """y'Qy + Σ linear[x] · x ≤ limit. The matrix is one-dimensional if it is diagonal."""

    y: list[int]
    matrix: Floats
    linear: dict[int, float]
    limit: float


def convex_inequality(quadratic: Quadratic, name: Callable[[int], str]) -> Inequality:
    """Return quadratic ≤ 0 with its matrix, or raise `Declined` if that is not semidefinite."""
    squares, products, linear, constant = quadratic
    members, diagonal = list(squares), list(squares.values())
    if diagonal and min(diagonal) < 0:
        if max(diagonal) < 0 and not products:
            raise Declined("its function is not convex: it bounds its squares from below")
        advice = _CONE_ADVICE if products else ""
        wrong = name(min(squares, key=squares.__getitem__))
        raise Declined(f"its function is not convex: the square of {wrong!r} is negative{advice}")
    if not products:
        return Inequality(members, np.array(diagonal), linear, 0.0 - constant)
    if missing := set(products.first.tolist()).union(products.second.tolist()).difference(squares):
        raise Declined(
            f"its function is not convex: {name(min(missing))!r} is in a product "
            f"but has no square{_CONE_ADVICE}"
        )
    _require_dense_size(len(members))
    matrix = np.diag(diagonal)
    # Members are in the order of their numbers.
    first, second = np.searchsorted(members, [products.first, products.second])
    matrix[first, second] = matrix[second, first] = products.value / 2
    if not _is_semidefinite(matrix):
        smallest, next_smallest = np.linalg.eigvalsh(_unit_diagonal(matrix))[:2]
        advice = _CONE_ADVICE if next_smallest > -_NEGATIVE_EIGENVALUE else ""
        if smallest > -1e-4:
            advice = "; if that is rounding, write more digits"
        raise Declined(
            "its function is not convex: scaled to a unit diagonal, "
            f"its matrix has the eigenvalue {smallest:.3g}{advice}"
        )
    return Inequality(members, matrix, linear, 0.0 - constant)


def is_squared_norm(inequality: Inequality) -> bool:
    """Whether y'Qy + c·x − limit is nowhere negative."""
    y, matrix, linear, limit = inequality
    if not linear:
        return limit <= 0
    if limit >= 0 or not linear.keys() <= set(y):
        return False
    half = np.array([linear.get(x, 0.0) for x in y]) / 2
    if matrix.ndim == 1:
        return bool(half**2 @ (1 / matrix) <= -limit * (1 + _NEGATIVE_EIGENVALUE))
    return _is_semidefinite(np.block([[matrix, half[:, None]], [half, -limit]]))


def substituted(inequality: Inequality, definitions: Mapping[int, Affine]) -> Inequality:
    """Return the inequality with the defined variables replaced."""
    y, matrix, own, limit = inequality
    parts = [definitions.get(w) or Affine(np.array([w]), np.ones(1), 0.0) for w in y]
    row = np.arange(len(y)).repeat([len(part.columns) for part in parts])
    members, column = np.unique(np.concatenate([p.columns for p in parts]), return_inverse=True)
    value = np.concatenate([part.values for part in parts])
    shift = np.array([part.constant for part in parts])
    moved = np.array([own.get(w, 0.0) if w in definitions else 0.0 for w in y])
    pull = times(matrix, shift)
    slopes = np.bincount(column, value * (2 * pull + moved)[row])
    linear = defaultdict(float, {x: c for x, c in own.items() if x not in definitions})
    for x, slope in zip(members.tolist(), slopes.tolist(), strict=True):
        linear[x] += slope
    if matrix.ndim == 1 and len(row) == len(y):
        matrix = np.bincount(column, matrix * value**2).astype(float)
    else:
        _require_dense_size(len(members))
        factor = np.zeros((len(y), len(members)))
        factor[row, column] = value
        product = factor.T @ (matrix[:, None] * factor if matrix.ndim == 1 else matrix @ factor)
        matrix = (product + product.T) / 2
    kept = np.flatnonzero(diagonal_of(matrix) > 0)
    return Inequality(
        members[kept].tolist(),
        matrix[kept] if matrix.ndim == 1 else compact(matrix[np.ix_(kept, kept)]),
        {x: c for x, c in linear.items() if c},
        limit - float(shift @ (pull + moved)),
    )


def with_square(inequality: Inequality, terms: Mapping[int, float], constant: float) -> Inequality:
    """Return the inequality with (Σ terms[x] · x + constant)² added to its left side."""
    old = len(inequality.y)
    y = list(dict.fromkeys([*inequality.y, *terms]))
    _require_dense_size(len(y))
    vector = np.array([terms.get(x, 0.0) for x in y])
    matrix = vector[:, None] * vector
    matrix[:old, :old] += np.diag(m) if (m := inequality.matrix).ndim == 1 else m
    linear = dict(inequality.linear)
    for x, value in terms.items() if constant else ():
        linear[x] = linear.get(x, 0.0) + 2 * constant * value
    return Inequality(y, matrix, linear, inequality.limit - constant**2)


def _unit_diagonal(matrix: Floats) -> Floats:
    scale = 1 / np.sqrt(matrix.diagonal())
    return matrix * scale * scale[:, None]


def _is_semidefinite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(_unit_diagonal(matrix) + _NEGATIVE_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _require_dense_size(size: int) -> None:
    if size > LARGEST_DENSE:
        raise Declined(
            f"it couples {size:,} variables, "
            f"and only a sum of squares may have more than {LARGEST_DENSE:,}"
        )
