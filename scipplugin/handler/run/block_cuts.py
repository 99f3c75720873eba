"""The cuts of a block at one point, for a given choice of α."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.cuts import perspective
from scipplugin.cuts.balls import Balls, Knapsacks
from scipplugin.cuts.bigm import big_m
from scipplugin.cuts.directions import dual_ratios, primal_ratios
from scipplugin.cuts.separation import NAMES, lowest_majorant
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Affine, side_by_side
from scipplugin.handler.run.row_writer import Cuts
from scipplugin.relaxation.quadratic import unit_radii

# Ratios and big-M values beyond so many radii would only make rows that the LP solves badly.
_FARTHEST = 30.0
_FENCE = 100.0
_LARGEST_BIG_M = 1e5
_NEGLIGIBLE_WEIGHT = 1e-14


@dataclass(frozen=True, eq=False)
class Point:
    """A block's y, z and budget in the LP, and which z the current node has fixed."""

    y: Floats
    z: Floats
    room: Floats
    on: Bools
    off: Bools
    local: bool


@dataclass(frozen=True, eq=False)
class TangentPoint:
    """Where cuts touch: y_i / z_i = ratios in the diagonal part, and y = centre in the rest."""

    ratios: Floats
    centre: Floats


def primal_tangent(block: Block, point: Point) -> TangentPoint:
    """α = x̄ / z̄, which always separates a point outside the perspective relaxation."""
    z = point.z if block.knows_z else np.ones_like(point.z)
    reach = np.maximum(_FARTHEST * _radii(block, point), np.abs(point.y))
    ratios = primal_ratios(point.y, z, block.least, block.most, reach)
    # Touch where the way to the origin meets the boundary: that is deeper, and well scaled.
    usage = np.einsum("ij,ij->i", block.diagonal * ratios, ratios * z)
    usage += np.einsum("ij,ij->i", block.remainder_times(point.y), point.y)
    shrink = 1 / np.sqrt(np.maximum(usage / np.maximum(point.room, 1.0), 1.0))[:, None]
    return TangentPoint(ratios * shrink, point.y * shrink)


def dual_tangent(block: Block, point: Point, column_gains: Floats) -> TangentPoint:
    """α from the pull that the objective and the other rows exert on y."""
    gains = _per_unit(block.y, column_gains)
    z = point.z if block.knows_z else np.where(point.off, 0.0, 1.0)
    if block.is_ball and block.matrix is None:
        least, most = block.least, block.most
        if block.has_fixed_alpha:
            # The hull of the ball knows its radius, and α is best left in the objective's shape.
            least, most = np.where(least < 0, -np.inf, 0.0), np.where(most > 0, np.inf, 0.0)
        return TangentPoint(dual_ratios(gains, block.diagonal, z, least, most), point.y)

    # At an optimum, gains = 2 · price · (D p + (Q − D) y) wherever p is within its limits.
    primal = primal_tangent(block, point)
    if block.is_ball:
        price = np.einsum("ij,ij->i", gains, primal.centre) / 2
    else:
        weights = block.coefficients * (block.linear.scale != 0)
        price = np.einsum("ij,ij->i", _per_unit(block.linear, column_gains), weights)
        price /= np.einsum("ij,ij->i", weights, weights) + 1e-300
    priced = (price > 1e-12)[:, None] & (block.diagonal > 0)
    slope = gains / (2 * np.maximum(price, 1e-12)[:, None]) - block.remainder_times(primal.centre)
    ratios = np.divide(slope, block.diagonal, out=primal.ratios.copy(), where=priced)
    if block.matrix is not None:
        ratios = np.where(z > 1e-6, primal.ratios, ratios)
    reach = _FARTHEST * _radii(block, point)
    return TangentPoint(
        np.clip(np.clip(ratios, block.least, block.most), -reach, reach), primal.centre
    )


def _radii(block: Block, point: Point) -> Floats:
    """Return the |y| that would use up the budget alone."""
    budget = np.maximum(point.room, 1.0)[:, None]
    return np.sqrt(budget / np.where(block.variances > 0, block.variances, 1.0))


def _per_unit(expressions: Affine, column_gains: Floats) -> Floats:
    scale = expressions.scale
    return column_gains[expressions.column] / np.where(scale == 0, 1.0, scale)


def aggregated_cuts(
    block: Block,
    point: Point,
    tangent_point: TangentPoint,
    families: tuple[str, ...],
    most_sets: int,
    should_stop: Callable[[], bool] = bool,
) -> Cuts:
    """One cut for each constraint, in y and z alone. It is local if it uses the node's fixings."""
    ratios = tangent_point.ratios.copy()
    weights = block.diagonal * ratios * ratios
    heaviest = weights.max(axis=1)
    negligible = weights < _NEGLIGIBLE_WEIGHT * heaviest[:, None]
    ratios[negligible] = weights[negligible] = 0.0
    weights *= ~point.off
    pull = block.remainder_times(tangent_point.centre)
    slope = block.diagonal * ratios + pull
    certain = point.on if block.knows_z else np.ones_like(point.on)
    base = np.einsum("ij,ij->i", weights, certain)
    base += np.maximum(np.einsum("ij,ij->i", pull, tangent_point.centre), 0.0)
    weights *= ~certain
    owners = np.arange(len(base))
    if not block.is_ball:
        name = "perspective" if block.knows_z else "gradient"
        terms = side_by_side([block.y, block.z, block.linear])
        coefficients = np.hstack([2 * slope, -weights, block.coefficients])
        return Cuts(
            terms, coefficients, block.limit + base, owners, [name] * len(base), point.local
        )

    if block.merged_z is not None:
        weights = np.bincount(block.merged_z, weights.ravel(), weights.size).reshape(weights.shape)
    balls = Balls(weights, base, point.z, most_sets, _knapsacks_at(block, point), should_stop)
    majorant, chosen = lowest_majorant(balls, families)
    height = np.maximum(majorant.at(point.z), 0.1 * np.sqrt(heaviest))
    height[height == 0] = 1.0
    cuts = Cuts(
        side_by_side([block.y, block.products]),
        np.hstack([slope, -majorant.slopes]) / height[:, None],
        majorant.constant / height,
        owners,
        [NAMES[family] for family in chosen.tolist()],
        point.local,
    )
    return block.restated(cuts)


def _knapsacks_at(block: Block, point: Point) -> Knapsacks | None:
    """Return what the node's fixings leave of the block's knapsacks."""
    if block.knapsacks is None:
        return None
    sizes, rooms = block.knapsacks
    rooms = np.maximum(rooms - np.einsum("ij,ij->i", sizes, point.on), 0.0)
    return Knapsacks(sizes * ~(point.on | point.off), rooms)


def share_cuts(block: Block, tangent_point: TangentPoint) -> Cuts:
    """For each coordinate, the tangent to t ≥ Q_ii y² / z."""
    assert block.shares is not None
    rows = np.nonzero(block.shares.scale)
    on_y, on_z = perspective.disaggregated(tangent_point.ratios[rows])
    on_y, on_z = on_y * block.variances[rows], on_z * block.variances[rows]
    limits, name = np.zeros(len(on_z)), "perspective"
    if "perspective" not in block.families:
        limits, on_z, name = -on_z, limits, "gradient"
    cuts = Cuts(
        side_by_side([part[rows][:, None] for part in (block.y, block.products, block.shares)]),
        np.column_stack([on_y, on_z, -np.ones(len(on_y))]),
        limits,
        rows[0],
        [name] * len(limits),
    )
    return block.restated(cuts)


def budget_cuts(block: Block, tangent_point: TangentPoint) -> Cuts:
    """The constraint in terms of t, with its remainder replaced by a tangent."""
    assert block.shares is not None
    pull = block.remainder_times(tangent_point.centre)
    portions = block.diagonal / np.where(block.variances > 0, block.variances, 1.0)
    cuts = Cuts(
        side_by_side([block.y, block.shares, block.linear]),
        np.hstack([2 * pull, portions, block.coefficients]),
        block.limit + np.einsum("ij,ij->i", pull, tangent_point.centre),
        np.arange(len(pull)),
        ["perspective" if "perspective" in block.families else "gradient"] * len(pull),
    )
    return block.restated(cuts)


def big_m_cuts(block: Block, point: Point) -> Cuts:
    """For each switched coordinate, the side of least·z ≤ y ≤ most·z that may be violated."""
    rows = np.nonzero(block.z.scale)
    on_y, on_z = big_m(point.y[rows], point.z[rows], block.least[rows], block.most[rows])
    usable = np.abs(on_z) <= _LARGEST_BIG_M * block.sizes[rows]
    return Cuts(
        side_by_side([block.y[rows][:, None], block.z[rows][:, None]]),
        np.column_stack([on_y, on_z]) * (usable / block.sizes[rows])[:, None],
        np.zeros(len(on_y)),
        rows[0],
        ["bigm"] * len(on_y),
    )


def fence_cuts(block: Block, side: float) -> Cuts:
    """For each y with no bound on this side, a far tangent to (y / radius)² ≤ the variable budget.

    They keep the first LPs bounded. On unbounded ones SCIP often ends in numerical trouble.
    """
    matrices = block.variances if block.matrix is None else [block.matrix]
    radii = np.array([unit_radii(matrix) for matrix in matrices])
    rows = np.nonzero(np.isinf(block.most if side > 0 else block.least) & np.isfinite(radii))
    owners = rows[0]
    return Cuts(
        side_by_side([block.y[rows][:, None], block.linear[owners]]),
        np.column_stack([2 * side * _FENCE / radii[rows], block.coefficients[owners]]),
        block.limit[owners] + _FENCE**2,
        owners,
        ["gradient"] * len(owners),
    )
