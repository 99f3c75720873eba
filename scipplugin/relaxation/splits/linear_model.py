"""A problem as a linear programme, once each quadratic term is a variable of its own.

It only steers the search for a split, so it may be approximate: the square of a radius, and any
dense matrix that has no lift, are replaced by their tangents at the hinted point.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Problem, Quadratic
from scipplugin.relaxation.splits.domain import Domain
from scipplugin.relaxation.splits.lift import Lift

# For the index of a quadratic, the index of its lift and the ratio of their matrices.
Owners = dict[int, tuple[int, float]]

# A cap that is slack at the root may bind further down, so its split counts for something.
_LEAST_PRICE = 0.03


class LinearModel:
    """min cost·w subject to row_lower ≤ rows·w ≤ row_upper and least ≤ w ≤ most.

    Attributes
    ----------
    one, values, squares : where w has, after the problem's variables, the number one, each lift's
        x'Cx + slope·x, and the square of each variable in `separate`.
    separate : variables that are switched outside any lift, or belong to a diagonal matrix.
    prices : the expected multiplier of each lift's value. They add up to about one.
    """

    def __init__(
        self,
        problem: Problem,
        domain: Domain,
        lifts: list[Lift],
        owners: Owners,
        point: Floats,
        prices: Floats,
    ) -> None:
        self._lifts, self._point = lifts, point
        separate = domain.switch >= 0
        for lift in lifts:
            separate[lift.variables] = False
        for quadratic in problem.quadratics:
            separate[quadratic.members] |= quadratic.matrix.ndim == 1
        self.separate = np.flatnonzero(separate)
        self.one = problem.size
        self.values = self.one + 1 + np.arange(len(lifts))
        self.squares = self.values[-1] + 1 + np.arange(len(self.separate))
        unbounded = np.full(len(lifts) + len(self.separate), np.inf)
        self.least, self.most = np.r_[domain.least, 1, -unbounded], np.r_[domain.most, 1, unbounded]
        self.slopes: dict[int, Floats] = {}

        forms = np.array([self._form(q, owners.get(i)) for i, q in enumerate(problem.quadratics)])
        weights = prices @ forms[:, self.values]
        if weights.sum() < 1e-6:
            weights = forms[:, self.values].sum(axis=0)
        total = weights.sum()
        self.prices = np.maximum(weights / total, _LEAST_PRICE)
        self.cost = forms[0] / total
        self.cost[self.values] += self.prices - weights / total
        self.row_lower = np.r_[np.full(len(problem.caps), -np.inf), problem.rows.lower]
        self.row_upper = np.r_[-forms[1:, self.one], problem.rows.upper]
        forms[:, self.one] = 0
        self.rows = np.vstack([forms[1:], problem.rows.dense(len(self.cost))])

    def _form(self, quadratic: Quadratic, owner: tuple[int, float] | None) -> Floats:
        members, form = quadratic.members, np.zeros(len(self.least))
        form[: self.one], form[self.one] = quadratic.linear, quadratic.constant
        if quadratic.radius >= 0:
            radius = max(self._point[quadratic.radius], 1e-3)
            form[quadratic.radius] -= 2 * radius
            form[self.one] += radius * radius
        if quadratic.matrix.ndim == 1:
            form[self.squares[np.searchsorted(self.separate, members)]] = quadratic.matrix
            return form
        origin = self._point[members] if owner is None else self._lifts[owner[0]].origin
        pull = quadratic.matrix @ origin
        form[members] += 2 * pull
        form[self.one] -= pull @ origin
        if owner is not None:
            index, ratio = owner
            lift = self._lifts[index]
            form[self.values[index]] = weight = ratio * lift.weight
            slope = self.slopes.setdefault(index, form[lift.variables] * lift.unit / weight)
            form[lift.variables] -= weight * slope / lift.unit
            form[self.one] += weight * (slope / lift.unit) @ origin[lift.places]
        return form
