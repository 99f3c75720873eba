"""A `ConvexProblem` over the variables that are not fixed, in the interior-point method's form."""

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.relaxation.convex_problem import ConvexProblem, Prices
from scipplugin.relaxation.interior import DenseProblem, Iterate


def free_variables(problem: ConvexProblem, lower: Floats, upper: Floats) -> Ints:
    is_free = lower < upper
    is_free[: len(problem.switch)] = (upper[problem.switch] > 0) & (
        (problem.least != 0) | (problem.most != 0)
    )
    return np.flatnonzero(is_free)


class Restriction:
    def __init__(
        self, problem: ConvexProblem, diagonals: Floats, lower: Floats, upper: Floats, free: Ints
    ) -> None:
        self._free = free
        self._fixed = fixed = lower.copy()
        fixed[free] = fixed[: len(problem.switch)] = 0.0
        on = free[free < len(problem.switch)]
        count, switch = len(on), problem.switch[on]
        switches, offsets = (switch[:, None] == free).astype(float), fixed[switch]
        self._least, self._most = least, most = problem.least[on], problem.most[on]
        self._lower, self._upper = lower[free[count:]], upper[free[count:]]

        sides, matrix = problem.sides - problem.rows @ fixed, problem.rows[:, free]
        is_used = matrix.any(axis=1)
        self._inequalities, self._equations = is_used & ~problem.equal, is_used & problem.equal
        identity = np.eye(len(free))
        rows, limits = zip(
            (matrix[self._inequalities], sides[self._inequalities]),
            (identity[:count] - most[:, None] * switches, most * offsets),
            (least[:, None] * switches - identity[:count], -least * offsets),
            (identity[count:], self._upper),
            (-identity[count:], -self._lower),
            strict=True,
        )
        finite = np.isfinite(np.concatenate(limits))
        self.dense = DenseProblem(
            cost=problem.cost[free],
            constant=float(problem.cost @ fixed),
            rows=np.vstack(rows)[finite],
            sides=np.concatenate(limits)[finite],
            equations=matrix[self._equations],
            levels=sides[self._equations],
            remainders=problem.blocks(on) - diagonals[:, on, None] * identity[:count, :count],
            diagonals=diagonals[:, on],
            switches=switches,
            offsets=offsets,
            linear=problem.linear[:, free],
            limits=problem.limits - problem.linear @ fixed,
        )

    def start(self, guess: Floats | None) -> Floats:
        """Return a point strictly within the bounds and links, near `guess` if there is one."""
        count = len(self._least)
        wanted = np.zeros(len(self._free)) if guess is None else guess[self._free]
        margin = 0.4 if guess is None else 0.1
        point = np.zeros(len(self._free))
        point[count:] = _inside(wanted[count:], self._lower, self._upper, margin)
        z = self.dense.switches @ point + self.dense.offsets
        point[:count] = z * _inside(wanted[:count] / z, self._least, self._most, margin / 10)
        return point

    def point(self, iterate: Iterate) -> Floats:
        point = self._fixed.copy()
        point[self._free] = iterate.point
        return point

    def prices(self, iterate: Iterate) -> Prices:
        rows = np.zeros(len(self._equations))
        rows[self._inequalities] = iterate.row_prices[: np.count_nonzero(self._inequalities)]
        rows[self._equations] = iterate.equation_prices
        return Prices(rows, iterate.row_prices[len(self.dense.rows) :])


def _inside(values: Floats, lower: Floats, upper: Floats, margin: float) -> Floats:
    room = margin * np.minimum(upper - lower, 1.0)
    return np.minimum(np.maximum(values, lower + room), upper - room)
