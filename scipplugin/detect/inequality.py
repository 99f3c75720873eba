"""The algebra of y'Qy + c·x ≤ limit: fixing variables, substituting them, and convexity."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats
from scipplugin.detect.definitions import LARGEST_DENSE, Affine
from scipplugin.detect.quadratics import Quadratic
from scipplugin.detect.report import Declined
from scipplugin.relaxation.quadratic import compact, diagonal_of, times

# On the scale of a unit diagonal. It admits the rounding of a singular matrix and no more,
# because on a large domain the slightest concavity makes a tangent cut off solutions.
_NEGATIVE_EIGENVALUE = 1e-11


@dataclass(frozen=True, eq=False)
class Inequality:
    """y'Qy + Σ linear[x] · x ≤ limit. The matrix is one-dimensional if it is diagonal."""

    y: list[int]
    matrix: Floats
    linear: dict[int, float]
    limit: float


def without_fixed(quadratic: Quadratic, values: Mapping[int, float]) -> Inequality:
    """Return one side of a constraint. Of two sides, it is the one that may be convex."""
    products: dict[tuple[int, int], float] = {}
    linear = defaultdict(float, {x: c for x, c in quadratic.linear.items() if x not in values})
    constant = quadratic.constant
    constant += sum(c * values[x] for x, c in quadratic.linear.items() if x in values)
    for (x, y), coefficient in quadratic.products.items():
        if x in values and y in values:
            constant += coefficient * values[x] * values[y]
        elif x in values:
            linear[y] += coefficient * values[x]
        elif y in values:
            linear[x] += coefficient * values[y]
        else:
            products[x, y] = coefficient
    if np.isfinite(quadratic.lhs) and np.isfinite(quadratic.rhs):
        sign = 1 if sum(c for (x, y), c in products.items() if x == y) >= 0 else -1
    else:
        sign = 1 if np.isfinite(quadratic.rhs) else -1
    members, matrix = _matrix_of(products)
    limit = sign * ((quadratic.rhs if sign > 0 else quadratic.lhs) - constant)
    return Inequality(members, sign * matrix, {x: sign * c for x, c in linear.items() if c}, limit)


def substituted(inequality: Inequality, definitions: Mapping[int, Affine]) -> Inequality:
    """Return the inequality with the defined variables replaced."""
    parts = [definitions.get(w) or Affine({w: 1.0}, 0.0, ()) for w in inequality.y]
    column = {x: j for j, x in enumerate(dict.fromkeys(x for p in parts for x in p.terms))}
    shift = np.array([part.constant for part in parts])
    pull = times(inequality.matrix, shift)
    limit = inequality.limit - float(shift @ pull)
    linear = defaultdict(
        float, {x: c for x, c in inequality.linear.items() if x not in definitions}
    )
    for w, part, slope in zip(inequality.y, parts, (2 * pull).tolist(), strict=True):
        if w in definitions:
            slope += inequality.linear.get(w, 0.0)
            limit -= inequality.linear.get(w, 0.0) * part.constant
        if slope:
            for x, value in part.terms.items():
                linear[x] += slope * value
    matrix = _congruent(inequality.matrix, parts, column)
    kept = np.flatnonzero(diagonal_of(matrix) > 0)
    matrix = matrix[kept] if matrix.ndim == 1 else compact(matrix[np.ix_(kept, kept)])
    members = list(column)
    return Inequality(
        [members[j] for j in kept], matrix, {x: c for x, c in linear.items() if c}, limit
    )


def require_convex(inequality: Inequality, name: Callable[[int], str]) -> None:
    matrix, diagonal = inequality.matrix, diagonal_of(inequality.matrix)
    if (diagonal < 0).all():
        raise Declined("it is not convex: it bounds its squares from below")
    if (diagonal <= 0).any():
        i = int(np.argmin(diagonal))
        fault = "has the wrong sign" if diagonal[i] else "is missing, though it is in a product"
        raise Declined(f"it is not convex: the square of {name(inequality.y[i])!r} {fault}")
    if matrix.ndim == 1:
        return
    scale = 1 / np.sqrt(diagonal)
    scaled = matrix * np.outer(scale, scale)
    try:
        np.linalg.cholesky(scaled + _NEGATIVE_EIGENVALUE * np.eye(len(scale)))
    except np.linalg.LinAlgError:
        smallest = np.linalg.eigvalsh(scaled)[0]
        advice = "; if that is rounding, write more digits" if smallest > -1e-4 else ""
        raise Declined(
            "it is not convex: scaled to a unit diagonal, "
            f"its matrix has the eigenvalue {smallest:.3g}{advice}"
        ) from None


def _matrix_of(products: dict[tuple[int, int], float]) -> tuple[list[int], Floats]:
    members = list(dict.fromkeys(x for pair in products for x in pair))
    values = np.array(list(products.values()))
    if all(x == y for x, y in products):
        return members, values
    _require_dense_size(len(members))
    position = {x: i for i, x in enumerate(members)}
    matrix = np.zeros((len(members), len(members)))
    matrix[[position[x] for x, _ in products], [position[y] for _, y in products]] = values
    return members, (matrix + matrix.T) / 2


def _congruent(matrix: Floats, parts: list[Affine], column: dict[int, int]) -> Floats:
    """Return F'QF, where the rows of F are the terms of `parts`."""
    if matrix.ndim == 1 and all(len(part.terms) == 1 for part in parts):
        diagonal = np.zeros(len(column))
        for weight, part in zip(matrix.tolist(), parts, strict=True):
            [(x, value)] = part.terms.items()
            diagonal[column[x]] += weight * value**2
        return diagonal
    _require_dense_size(len(column))
    factor = np.zeros((len(parts), len(column)))
    for row, part in zip(factor, parts, strict=True):
        row[[column[x] for x in part.terms]] = list(part.terms.values())
    product = factor.T @ (matrix[:, None] * factor if matrix.ndim == 1 else matrix @ factor)
    return (product + product.T) / 2


def _require_dense_size(size: int) -> None:
    if size > LARGEST_DENSE:
        raise Declined(
            f"it couples {size:,} variables, "
            f"and only a sum of squares may have more than {LARGEST_DENSE:,}"
        )
