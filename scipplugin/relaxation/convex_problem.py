"""The perspective relaxation of a model with linear rows and a few quadratic constraints.

    min cost·v  subject to  rows·v ≤ sides (= where `equal`),  lower ≤ v ≤ upper,
                            least_i z_i ≤ y_i ≤ most_i z_i,
                            y'(Q_k − D_k)y + Σ D_ki y_i² / z_i + linear_k·v ≤ limit_k  for each k,

where y is the start of v, and z_i = v[switch_i]. The bounds of y itself are not read.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.quadratic import unit_radii

# As in an LP solver, a reduced cost this small counts as zero on an unbounded variable.
_DUAL_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class ConvexProblem:
    """Data of order one. An always-on y is switched by a variable that is fixed at 1.

    `matrices` holds the Q_k, or their diagonals if all are diagonal.
    """

    cost: Floats
    rows: Floats
    sides: Floats
    equal: Bools
    matrices: Floats
    linear: Floats
    limits: Floats
    switch: Ints
    least: Floats
    most: Floats

    @cached_property
    def is_switch(self) -> Bools:
        return np.bincount(self.switch, minlength=len(self.cost)) > 0

    @cached_property
    def variances(self) -> Floats:
        return self.matrices if self.matrices.ndim == 2 else self.matrices.diagonal(0, 1, 2)

    def within(self, lower: Floats, upper: Floats) -> "ConvexProblem":
        """Return the problem with `least` and `most` narrowed to the bounds of y."""
        size = len(self.switch)
        least, most = np.maximum(self.least, lower[:size]), np.minimum(self.most, upper[:size])
        if np.array_equal(least, self.least) and np.array_equal(most, self.most):
            return self
        # A y with no value left while it is on must be off.
        is_possible = least <= most + 1e-9
        return replace(
            self,
            least=np.where(is_possible, np.minimum(least, most), 0.0),
            most=np.where(is_possible, most, 0.0),
        )

    def blocks(self, members: Ints) -> Floats:
        """Return the square part of each Q_k that belongs to these y."""
        if self.matrices.ndim == 2:
            return self.matrices[:, members, None] * np.eye(len(members))
        return self.matrices[:, members[:, None], members]


class Prices(NamedTuple):
    """Multipliers of the rows and of the quadratic constraints, with their proper signs."""

    rows: Floats
    quadratics: Floats


class Linearisation(NamedTuple):
    """The Lagrangian as constant + reduced·v, once each y is at its best ratio y / z."""

    constant: float
    reduced: Floats
    ratios: Floats

    def least(self, lower: Floats, upper: Floats) -> float:
        """Return its least value within the bounds, which no feasible point there undercuts."""
        best = np.where(self.reduced > 0, lower, upper)
        best[np.isinf(best) & (np.abs(self.reduced) < _DUAL_TOLERANCE)] = 0.0
        bound = self.constant + float(self.reduced @ best)
        return bound if bound < np.inf else -np.inf


def linearise(
    problem: ConvexProblem, diagonals: Floats, y: Floats, prices: Prices
) -> Linearisation:
    """Return the Lagrangian with each y'(Q − D)y replaced by its tangent at `y`."""
    size = len(y)
    products = problem.matrices * y if problem.matrices.ndim == 2 else problem.matrices @ y
    curvature = prices.quadratics @ diagonals
    pull = prices.quadratics @ products - curvature * y
    reduced = problem.cost + prices.rows @ problem.rows + prices.quadratics @ problem.linear
    slope = reduced[:size] + 2 * pull
    ratios = np.minimum(np.maximum(-slope / (2 * curvature + 1e-200), problem.least), problem.most)
    ratios[(np.abs(ratios) > 1e9) & (np.abs(slope) < _DUAL_TOLERANCE)] = 0.0
    # What a y earns while it is on is credited to its switch.
    reduced += np.bincount(problem.switch, ratios * (slope + curvature * ratios), len(reduced))
    reduced[:size] = 0.0
    constant = prices.rows @ problem.sides + prices.quadratics @ problem.limits + pull @ y
    return Linearisation(-float(constant), reduced, ratios)


def improving_radii(problem: ConvexProblem, prices: Prices, gap: float) -> Floats:
    """Return how far from the point of a bound with D = 0 each y can be, for a cost within `gap`.

    The Lagrangian exceeds its tangent by (y − ȳ)'(Σ price_k Q_k)(y − ȳ).
    """
    curvature = np.tensordot(prices.quadratics, problem.matrices, 1)
    return unit_radii(curvature) * np.sqrt(max(gap, 0.0) + 1e-6)
