"""The values at a point of a node, and the bound that any multipliers give there.

Each y'(Q − D)y is replaced by its tangent at the point. The Lagrangian then falls apart by
variable: a switched one takes its best ratio y / z, and what it earns is credited to its switch.
So the bound is valid however rough the point and the multipliers are.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node.data import NodeData, parts

# A slope that is this share of the terms which cancel in it counts as zero beyond a near distance.
_DUAL_TOLERANCE, _NEAR, _FAR = 1e-9, 10.0, 1e30
# An operation of NumPy on small arrays takes about as long as so many units of work.
CALL = 3e3


class Lagrangian:
    """Works on the state of one node at a time.

    Attributes
    ----------
    link : the switch of each variable, or -1 if it has none or that is fixed.
    ratio : y / z where there is a link, and otherwise the value. It lies in [low, high].
    level : the value of each quadratic, then the activity of each row.
    tangent : the gradient of each quadratic without its D.
    slope, curvature : each variable's linear and square term in the Lagrangian.
    reduced : `slope`, with what a switch's variables earn.
    """

    def __init__(self, data: NodeData) -> None:
        self.data, self.work = data, 0.0
        self.quadratics = len(data.constant)
        self.side_low, self.side_high = data.side_low, data.side_high.copy()

    def view(self, state: Floats) -> None:
        self.lower, self.upper, self.point, self.multiplier = parts(state, self.data.size)

    def enter(self, margin: float, inner: bool) -> None:
        """Move the point into the node. A cone gets its chord, or its tangent if `inner`.

        Over an endless range of its radius there is no chord, and the cone is left out.
        """
        data, x, z = self.data, self.point, self.data.switch
        x[z < 0] = np.clip(x, self.lower, self.upper)[z < 0]
        is_off = (z >= 0) & (self.upper[z] <= 0)
        is_open = (z >= 0) & (self.lower[z] < 1) & ~is_off
        is_loose = is_open & data.is_loose
        self.link = np.where(is_open & ~is_loose, z, -1)
        low = np.where(is_loose, np.minimum(self.lower, 0.0), self.lower)
        high = np.where(is_loose, np.maximum(self.upper, 0.0), self.upper)
        self.low, self.high = np.where(is_off, 0.0, low), np.where(is_off, 0.0, high)
        shares = self.shares(x)
        ratio = np.divide(x, shares, out=np.zeros(len(x)), where=shares > 0)
        noise = 1e-12 * np.abs(ratio)
        at_ends = [ratio < self.low + noise, ratio > self.high - noise]
        self.ratio = np.select(at_ends, [self.low, self.high], ratio)
        x[:] = self.ratio * shares
        self.side_high[: self.quadratics] = -margin
        self.linear, self.constant = data.linear.copy(), data.constant.copy()
        if inner:
            self.evaluate()
        for k in np.flatnonzero(data.radius >= 0).tolist():
            r = data.radius[k]
            ends = [np.sqrt(max(self.level[k], 0.0))] * 2 if inner else [low[r], high[r]]
            if np.isinf(ends[1]):
                ends, self.side_high[k] = [0.0, 0.0], np.inf
            self.linear[k, r] = -ends[0] - ends[1]
            self.constant[k] += ends[0] * ends[1]

    def shares(self, values: Floats, otherwise: float = 1.0) -> Floats:
        """Return for each variable the value of its link."""
        return np.where(self.link >= 0, values[self.link], otherwise)

    def pulls(self, vector: Floats) -> Floats:
        """Return (Q − D) · vector for each quadratic."""
        pulls = np.zeros_like(self.linear)
        for k, members in enumerate(self.data.members):
            used = np.flatnonzero(vector[members])
            pulls[k, members] = vector[members[used]] @ self.data.remainders[k][used]
        return pulls

    def evaluate(self) -> None:
        x, pulls = self.point, self.pulls(self.point)
        self.tangent = self.linear + 2 * pulls
        values = (self.linear + pulls + self.data.diagonal * self.ratio) @ x + self.constant
        self.level = np.concatenate([values, self.data.rows.times(x)])

    def least(self, price: Floats) -> float:
        """Return the least value of the Lagrangian. `primal_value` is that at the point."""
        data, z, weights = self.data, self.data.switch, price[: self.quadratics]
        sides = np.select([price > 0, price < 0], [self.side_high, self.side_low], 0.0)
        self.primal_value = float(price[0] * self.level[0] + price[1:] @ (self.level - sides)[1:])
        self.slope = weights @ self.tangent
        self.slope += data.rows.transposed_times(price[self.quadratics :], data.size)
        self.curvature = weights @ data.diagonal
        noise, rows = (
            _DUAL_TOLERANCE * (np.abs(price) + np.abs(price).max()) * (price != 0),
            data.rows,
        )
        tolerance = noise[: self.quadratics] @ (np.abs(self.linear) + data.variance)
        of_rows = np.abs(rows.value) * noise[self.quadratics :][rows.row]
        tolerance += np.bincount(rows.column, of_rows, data.size)
        is_switched = (z >= 0) & (self.lower[z] < 1)
        credits = self._least_terms(self.slope, self.ratio, tolerance)[is_switched]
        self.reduced = self.slope + np.bincount(z[is_switched], credits, data.size)
        total = self.primal_value - self.point @ (self.slope + self.curvature * self.ratio)
        total += self._least_terms(self.reduced, self.point, tolerance)[~is_switched].sum()
        self.work += 100 * CALL + 200 * data.size + 20 * len(data.rows.value)
        return float(total) if -1e15 < total < np.inf else -np.inf

    def _least_terms(self, slope: Floats, near: Floats, tolerance: Floats) -> Floats:
        near = np.clip(near, self.lower, self.upper)
        reach = np.where(np.abs(slope + 2 * self.curvature * near) <= tolerance, _NEAR, _FAR)
        best = np.clip(-slope / (2 * self.curvature + 1e-200), near - reach, near + reach)
        best = np.clip(best, self.lower, self.upper)
        return best * (slope + self.curvature * best)
