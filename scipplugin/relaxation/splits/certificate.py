"""Turns any multipliers, however rough, into a quadratic that is nowhere above the original.

For N with x'Nx ≥ 0 and any d, x'Cx ≥ x'Rx + Σ dᵢxᵢ² with R = C − N − diag(d). R has to be convex
along the equations alone. It is made so by lowering d, and a Cholesky factor is the proof. A
negative dᵢxᵢ² is then replaced by its secant over the bounds of xᵢ.
"""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Quadratic
from scipplugin.relaxation.splits.cheap import is_definite, rounding_error
from scipplugin.relaxation.splits.lift import Lift

_LARGEST = 1e4


@dataclass(frozen=True, eq=False)
class Minorant:
    """x'(rest + diag(diagonal))x + linear·x + on·z + constant ≤ x'Cx, without the slacks."""

    rest: Floats
    diagonal: Floats
    linear: Floats
    on: Floats
    constant: float

    def replacing(self, quadratic: Quadratic, lift: Lift, factor: float) -> Quadratic:
        """Return the relaxation of a quadratic whose matrix is `factor` times that of the lift."""
        weight, size = factor * lift.weight, len(quadratic.members)
        diagonal = np.zeros(size)
        diagonal[lift.places] = weight * self.diagonal / lift.unit**2
        matrix = np.outer(1 / lift.unit, 1 / lift.unit)
        matrix *= self.rest
        matrix *= weight
        if len(lift.places) < size:
            part, matrix = matrix, np.zeros((size, size))
            matrix[np.ix_(lift.places, lift.places)] = part
        matrix[np.diag_indices(size)] += diagonal
        moving = np.zeros(size)
        moving[lift.places] = lift.origin[lift.places]
        pull, back = quadratic.matrix @ lift.origin, matrix @ moving
        slope = weight * self.linear / lift.unit
        linear = quadratic.linear.copy()
        linear[quadratic.members] += 2 * (pull - back)
        linear[lift.variables] += slope
        switch = lift.switch[: len(slope)]
        np.add.at(linear, switch[switch >= 0], weight * self.on[switch >= 0])
        constant = quadratic.constant + weight * self.constant - slope @ moving[lift.places]
        constant += back @ moving - pull @ lift.origin
        return replace(
            quadratic, matrix=matrix, diagonal=diagonal, linear=linear, constant=float(constant)
        )


def certify(lift: Lift, multipliers: Floats) -> tuple[Minorant | None, float]:
    """Return the minorant for N + diag(d), or None if nothing of it can be saved, and the work."""
    size, count = len(lift), len(lift.variables)
    products, wanted = _admissible(lift, multipliers)
    has_secant = lift.signs & np.isfinite(lift.lower) & np.isfinite(lift.upper)
    floor = np.where(has_secant, -np.inf, 0.0)
    wanted = np.maximum(wanted, floor)

    def remainder(share: float, diagonal: Floats) -> tuple[Floats, Floats, float, float]:
        rest = -share * products
        rest[:count, :count] += lift.matrix
        rest[np.diag_indices(size)] -= diagonal
        error = rounding_error(rest)
        return *_along_equations(rest, lift.normals, lift.levels), error

    rest, linear, constant, error = remainder(1.0, wanted)
    deficit = max(-float(np.linalg.eigvalsh(rest)[0]), 0.0)
    work = 4.0 * size**3
    shift, share = 1.001 * deficit + 8 * error, 1.0
    while True:
        diagonal = np.maximum(share * wanted - shift, floor)
        rest, linear, constant, error = remainder(share, diagonal)
        work += size**3 + 200.0 * size**2
        # A coordinate that has nothing to give may leave R as singular as C is.
        margin = np.where(diagonal > floor, 2 * error, -error)
        if is_definite(rest, -margin):
            break
        if share == 0 or shift > _LARGEST:
            return None, work
        shift *= 1.5
        share = max(1 - 2 * (shift - deficit), 0.0) if shift > deficit else 1.0
        shift = max(shift, 1e-7)
    rest[np.diag_indices(size)] -= np.maximum(margin, 0) / 2
    constant -= error * float(lift.levels @ lift.levels)

    concave = diagonal < 0
    lower, upper = np.where(concave, lift.lower, 0), np.where(concave, lift.upper, 0)
    linear += diagonal * (lower + upper)
    on = -diagonal * lower * upper
    constant += on[lift.switch < 0].sum()
    diagonal = np.maximum(diagonal, 0)
    rest[np.diag_indices(size)] += np.where(lift.switch < 0, diagonal, 0)
    diagonal[lift.switch < 0] = 0

    slacks, offsets = lift.slacks, lift.slack_offsets
    if len(slacks):
        constant += offsets @ (rest[count:, count:] @ offsets + linear[count:])
        linear += 2 * rest[:, count:] @ offsets
        linear = linear[:count] + linear[count:] @ slacks
        cross = (rest[:count, count:] + slacks.T @ rest[count:, count:] / 2) @ slacks
        rest = rest[:count, :count] + (cross + cross.T)
    return Minorant(rest, diagonal[:count], linear, on[:count], float(constant)), work


def _admissible(lift: Lift, multipliers: Floats) -> tuple[Floats, Floats]:
    """Return a symmetric N with x'Nx ≥ 0 at every feasible point, and d."""
    given = np.nan_to_num(multipliers.astype(float), copy=False, posinf=0.0, neginf=0.0)
    np.clip(given, -_LARGEST, _LARGEST, out=given)
    products = given + given.T
    products /= 2
    diagonal, exclusive = products.diagonal().copy(), products[lift.exclusive]
    np.maximum(products, 0, out=products)
    products[~lift.signed] = 0
    products[:, ~lift.signed] = 0
    products[lift.exclusive] = exclusive
    np.fill_diagonal(products, 0)
    return products, diagonal


def _along_equations(
    matrix: Floats, normals: Floats, levels: Floats
) -> tuple[Floats, Floats, float]:
    """Rewrite x'Mx, where normals'x = levels, so that it has curvature one across the equations."""
    if not len(levels):
        return matrix, np.zeros(len(matrix)), 0.0
    image = matrix @ normals
    across = normals.T @ image
    along = image - normals @ across
    change = (along + normals @ (across - np.eye(len(levels))) / 2) @ normals.T
    matrix -= change + change.T
    return matrix, 2 * along @ levels, float(levels @ across @ levels - levels @ levels)
