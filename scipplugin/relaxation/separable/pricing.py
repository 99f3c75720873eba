"""The Lagrangian of `Columns` at given prices of the rows, and Newton's direction for them.

Each w has a closed form, so each group has a reduced cost, and z follows from its sign. A
smoothing ε > 0 makes the dual differentiable: it raises every square to at least ε by a term in
(w − centre)², and adds ε (z − centre)². `_pricing.pyx` is the same, compiled.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.separable.columns import Columns


class Pricing:
    """The caller writes the bounds on z and the centres, and `evaluate` the other arrays.

    `give` is the fall in w for a unit of reduced cost, and `residual` the dual's gradient.
    """

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.z_lower, self.z_upper = columns.z_lower.copy(), columns.z_upper.copy()
        self.z, self.z_centre, self.reduced = np.zeros((3, len(columns.z_lower)))
        self.w, self.w_centre, self.give = np.zeros((3, len(columns.cost)))
        self.residual = np.zeros(columns.height)
        self._smoothing = 0.0

    def evaluate(self, prices: Floats, smoothing: float) -> float:
        """Return the dual's value. With no smoothing, the prices must be within their limits."""
        c, self._smoothing = self._columns, smoothing
        slope = c.cost + c.transposed_times(prices)
        square = np.maximum(c.square, smoothing)
        added, curved = square - c.square, square > 0
        end = np.where(slope > 0, c.lower, c.upper)
        wanted = np.where(np.isfinite(end), end, 0)
        np.divide(added * self.w_centre - slope / 2, square, out=wanted, where=curved)
        w = np.clip(wanted, c.lower, c.upper, out=self.w)
        inside = curved & (c.lower <= wanted) & (wanted <= c.upper) & (c.lower < c.upper)
        self.give[:] = 0
        np.divide(0.5, square, out=self.give, where=inside)
        terms = (c.square * w + slope) * w + added * (w - self.w_centre) ** 2
        self.reduced[:] = np.bincount(c.group, terms, len(self.z))
        if smoothing:
            self.z[:] = self.z_centre - self.reduced / (2 * smoothing)
            np.clip(self.z, self.z_lower, self.z_upper, out=self.z)
        else:
            self.z[:] = np.where(self.reduced > 0, self.z_lower, self.z_upper)
        self.residual[:] = c.times(w * self.z[c.group])
        return float(self.z @ self.reduced + smoothing * np.sum((self.z - self.z_centre) ** 2))

    def direction(self, damping: Floats) -> Floats:
        """Solve (H + diag(damping)) d = residual, with −H the Hessian at the last prices."""
        c, first = self._columns, self._columns.disjoint
        weights = (self.give * self.z[c.group])[c.column]
        fractional = (self.z_lower < self.z) & (self.z < self.z_upper)
        count = int(fractional.sum())
        size = count + c.height - first

        # The disjoint rows are a diagonal block. The others and the fractional z are dense.
        own = fractional[c.group[c.column]]
        cells = c.row[own] * count + (np.cumsum(fractional) - 1)[c.group[c.column[own]]]
        slopes = np.bincount(cells, (c.value * self.w[c.column])[own], c.height * count)
        border = np.zeros((c.height, size))
        border[:, :count] = slopes.reshape(c.height, count)
        diagonal = damping + np.bincount(c.row, weights * c.value**2, c.height)
        for apart in range(1, c.height):
            left = np.flatnonzero(c.column[apart:] == c.column[:-apart])
            if not len(left):
                break
            left = left[weights[left] > 0]
            products = weights[left] * c.value[left] * c.value[left + apart]
            low, high = np.sort([c.row[left], c.row[left + apart]], axis=0)
            np.add.at(border, (low, high - first + count), products)
        dense = np.vstack([np.zeros((count, size)), border[first:]])
        dense += dense.T + np.diag(
            np.append(np.full(count, -2 * self._smoothing), diagonal[first:])
        )
        scaled = border[:first] / diagonal[:first, None]
        right = np.append(np.zeros(count), self.residual[first:]) - self.residual[:first] @ scaled
        try:
            rest = np.linalg.solve(dense - border[:first].T @ scaled, right)
        except np.linalg.LinAlgError:
            return self.residual / diagonal
        return np.append(self.residual[:first] / diagonal[:first] - scaled @ rest, rest[count:])
