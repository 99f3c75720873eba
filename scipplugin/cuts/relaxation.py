"""The perspective relaxation of a model with linear rows and one quadratic constraint.

    min cost·v  subject to  row_lower ≤ rows·v ≤ row_upper,  lower ≤ v ≤ upper,
                            least_i z_i ≤ y_i ≤ most_i z_i,
                            y'(Q − D)y + Σ D_i y_i² / z_i + linear·v ≤ limit,

where y is the start of v and z_i = v[switch_i]. Few z are positive at the optimum, so it is solved
on a working set of them, and the others are priced. The bound is the Lagrangian's least value over
all of v. It is therefore valid whatever the working set and however accurate the solve.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.cuts.interior import DenseProblem, Iterate, iterates
from scipplugin.cuts.quadratic import times

# As in an LP solver, a reduced cost this small counts as zero on an unbounded variable.
_DUAL_TOLERANCE = 1e-9
_MOST_WORKING_COLUMNS = 500
_MOST_PRICING_ROUNDS = 12
_FAR = 0.02
_COLD_BARRIER, _WARM_BARRIER = 0.1, 0.003


@dataclass(frozen=True, eq=False)
class PerspectiveProblem:
    """Data of order one. An always-on y is switched by a column that is fixed at 1."""

    cost: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats
    matrix: Floats
    linear: Floats
    limit: float
    switch: Ints
    least: Floats
    most: Floats

    @cached_property
    def is_switch(self) -> Bools:
        return np.bincount(self.switch, minlength=len(self.cost)) > 0

    @cached_property
    def sided(self) -> tuple[Floats, Floats, Bools]:
        """The rows as A v ≤ b, and which of those hold with equality."""
        equal = self.row_lower == self.row_upper
        upper, lower = np.isfinite(self.row_upper), np.isfinite(self.row_lower) & ~equal
        return (
            np.vstack([self.rows[upper], -self.rows[lower]]),
            np.concatenate([self.row_upper[upper], -self.row_lower[lower]]),
            np.concatenate([equal[upper], equal[lower]]),
        )


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A bound, and the point and multipliers that gave it.

    Attributes
    ----------
    reduced : moving column j off its best bound by one raises the bound by |reduced[j]|.
    ratios : the points p at which tangents to y² / z support the bound.
    solved : whether `point` is feasible and optimal to the accuracy that was asked for.
    """

    bound: float
    point: Floats
    reduced: Floats
    ratios: Floats
    solved: bool


def relax(
    problem: PerspectiveProblem,
    diagonal: Floats,
    lower: Floats,
    upper: Floats,
    working: Bools,
    cutoff: float,
    accuracy: float,
    share: float = 0.0,
    start: Floats | None = None,
) -> Relaxed | None:
    """Bound the problem, starting with the switches in the mask `working`.

    The solve ends when the bound passes `cutoff`, or is within `accuracy` or within `share` of its
    distance to `cutoff`. The result is None if there was not even one iterate.
    """
    best: Relaxed | None = None
    barrier = _COLD_BARRIER if start is None else _WARM_BARRIER
    closed = problem.is_switch & (lower <= 0) & ~working
    for _ in range(_MOST_PRICING_ROUNDS):
        part = _Restriction(problem, diagonal, lower, np.where(closed, 0.0, upper))
        if not 0 < len(part.free) <= _MOST_WORKING_COLUMNS:
            break
        entering = np.zeros(0, dtype=np.intp)
        with np.errstate(all="ignore"):
            for iterate in iterates(part.dense, part.start(start), barrier):
                value, estimate = (
                    iterate.value + part.fixed_cost,
                    iterate.estimate + part.fixed_cost,
                )
                allowed = max(accuracy, share * min(cutoff - estimate, _FAR))
                near = max(abs(value - estimate), iterate.infeasibility) < allowed
                if not near and estimate < cutoff:
                    continue
                point = part.point(iterate)
                bound, reduced, ratios = _lagrangian(
                    problem, diagonal, lower, upper, point, *part.prices(iterate)
                )
                solved = near and value - bound < 2 * allowed
                if best is None or solved or bound > best.bound:
                    best = Relaxed(bound, point, reduced, ratios, solved)
                if solved or bound >= cutoff:
                    return best
                gains = np.where(closed & (upper > 0), np.minimum(reduced, 0), 0)
                within = bound - gains.sum()
                if within >= cutoff or (near and value - within < 2 * allowed):
                    most = min(np.count_nonzero(gains), max(10, len(part.free) // 4))
                    entering = np.argsort(gains, kind="stable")[:most]
                    break
        if not len(entering):
            break
        closed[entering] = False
    return best


class _Restriction:
    """The problem over the columns that are not fixed."""

    def __init__(
        self, problem: PerspectiveProblem, diagonal: Floats, lower: Floats, upper: Floats
    ) -> None:
        size = len(diagonal)
        is_free = lower < upper
        is_free[:size] = upper[problem.switch] > 0
        self.free = free = np.flatnonzero(is_free)
        self._fixed = fixed = np.where(is_free, 0.0, lower)
        fixed[:size] = 0.0
        if len(free) > _MOST_WORKING_COLUMNS:
            return
        on = np.flatnonzero(is_free[:size])
        count = len(on)
        switch = problem.switch[on]
        switches, offsets = (switch[:, None] == free).astype(float), fixed[switch]
        self._least, self._most = least, most = problem.least[on], problem.most[on]
        self._lower, self._upper = lower[free[count:]], upper[free[count:]]

        matrix, sides, equal = problem.sided
        sides, matrix = sides - matrix @ fixed, matrix[:, free]
        used = matrix.any(axis=1)
        self._inequalities, self._equations = used & ~equal, used & equal
        identity = np.eye(len(free))
        with np.errstate(invalid="ignore"):
            rows = np.vstack(
                [
                    matrix[self._inequalities],
                    identity[:count] - most[:, None] * switches,
                    least[:, None] * switches - identity[:count],
                    identity[count:],
                    -identity[count:],
                ]
            )
            limits = np.concatenate(
                [
                    sides[self._inequalities],
                    most * offsets,
                    -least * offsets,
                    self._upper,
                    -self._lower,
                ]
            )
        finite = np.isfinite(limits)
        block = (
            np.diag(problem.matrix[on]) if problem.matrix.ndim == 1 else problem.matrix[on][:, on]
        )
        self.dense = DenseProblem(
            problem.cost[free],
            rows[finite],
            limits[finite],
            matrix[self._equations],
            sides[self._equations],
            block - np.diag(diagonal[on]),
            diagonal[on],
            switches,
            offsets,
            problem.linear[free],
            problem.limit - problem.linear @ fixed,
        )
        self.fixed_cost = float(problem.cost @ fixed)

    def start(self, guess: Floats | None) -> Floats:
        """Return a point strictly within the bounds and links, near `guess` if there is one."""
        count = len(self._least)
        wanted = np.zeros(len(self.free)) if guess is None else guess[self.free]
        margin = 0.4 if guess is None else 0.1
        point = np.zeros(len(self.free))
        point[count:] = _inside(wanted[count:], self._lower, self._upper, margin)
        z = self.dense.switches @ point + self.dense.offsets
        point[:count] = z * _inside(wanted[:count] / z, self._least, self._most, margin / 10)
        return point

    def point(self, iterate: Iterate) -> Floats:
        point = self._fixed.copy()
        point[self.free] = iterate.point
        return point

    def prices(self, iterate: Iterate) -> tuple[Floats, float]:
        """Return the multipliers of all the problem's rows, and that of the quadratic."""
        prices = np.zeros(len(self._equations))
        prices[self._inequalities] = iterate.row_prices[: np.count_nonzero(self._inequalities)]
        prices[self._equations] = iterate.equation_prices
        return prices, float(iterate.row_prices[-1])


def _inside(values: Floats, lower: Floats, upper: Floats, margin: float) -> Floats:
    room = margin * np.minimum(upper - lower, 1.0)
    return np.minimum(np.maximum(values, lower + room), upper - room)


def _lagrangian(
    problem: PerspectiveProblem,
    diagonal: Floats,
    lower: Floats,
    upper: Floats,
    point: Floats,
    prices: Floats,
    price: float,
) -> tuple[float, Floats, Floats]:
    """Return the bound, reduced costs and ratios, with y'(Q − D)y linearised at `point`."""
    size = len(diagonal)
    matrix, sides, _ = problem.sided
    y = point[:size]
    pull = times(problem.matrix, y) - diagonal * y
    reduced = problem.cost + prices @ matrix + price * problem.linear
    slope = reduced[:size] + 2 * price * pull
    curvature = price * diagonal
    # With z = 1, each y is best at its ratio, and what it earns there is credited to z.
    ratios = np.minimum(np.maximum(-slope / (2 * curvature + 1e-300), problem.least), problem.most)
    flat = (np.abs(ratios) > 1e9) & (np.abs(slope) < _DUAL_TOLERANCE)
    ratios[flat] = 0.0
    earned = np.maximum(ratios * (slope + curvature * ratios), -1e100)
    reduced += np.bincount(problem.switch, earned, len(point))
    reduced[:size] = 0.0
    best = np.where(reduced > 0, lower, upper)
    best[np.isinf(best) & (np.abs(reduced) < _DUAL_TOLERANCE)] = 0.0
    bound = float(reduced @ best - prices @ sides - price * (problem.limit + pull @ y))
    return (bound if bound < np.inf else -np.inf), reduced, ratios
