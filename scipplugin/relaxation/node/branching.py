"""What is done with a node's integers: propagating, fixing by reduced cost, and choosing one."""

import math

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node.active_set import ActiveSet

_INTEGRAL, _IN_USE = 1e-6, 1e-9


class NodeSolver(ActiveSet):
    """`fix` and `choose` speak of the state that was solved last."""

    def propagate(self, state: Floats) -> bool:
        """Narrow the integers by the rows that hold nothing else. Return False if one fails."""
        self.view(state)
        rows, lower, upper = self.data.rows, self.lower, self.upper
        starts = np.searchsorted(rows.row, [self.data.integer_rows, self.data.integer_rows + 1])
        for row, start, end in zip(self.data.integer_rows.tolist(), *starts.tolist(), strict=True):
            columns = rows.column[start:end]
            for side, limit in ((-1, -rows.lower[row]), (1, rows.upper[row])):
                values = side * rows.value[start:end]
                slack = limit - values @ np.where(values > 0, lower[columns], upper[columns]) + 1e-9
                if slack < 0:
                    return False
                if slack < math.inf:
                    room = np.floor(slack / np.abs(values))
                    low, high, rises = lower[columns], upper[columns], values > 0
                    upper[columns] = np.where(rises, np.minimum(high, low + room), high)
                    lower[columns] = np.where(rises, low, np.maximum(low, high - room))
        return True

    def fix(self, state: Floats, cutoff: float) -> float:
        """Fix the integers that cannot leave their bound. Return a bound on what is cut off."""
        self.view(state)
        data, lower, upper = self.data, self.lower, self.upper
        with np.errstate(invalid="ignore"):
            other = self.latest_bound + np.abs(self.reduced)
        is_fixed = data.is_integer & (data.switch < 0) & (self.curvature == 0) & (lower < upper)
        is_fixed &= (other >= cutoff) & (self.point == np.where(self.reduced > 0, lower, upper))
        lower[is_fixed] = upper[is_fixed] = self.point[is_fixed]
        return float(other[is_fixed].min(initial=math.inf))

    def choose(self, state: Floats) -> int:
        """Return the integer to branch on, or -1 if the point is integral.

        While a switch in use is fractional, that is the switch with the largest share of the
        quadratics, even if it is on: switching it off raises the bound most.
        """
        self.view(state)
        data, x, z = self.data, self.point, self.data.switch
        is_open = data.is_integer & (self.lower < self.upper) & ((z < 0) | (self.lower[z] >= 1))
        is_used = (z >= 0) & (np.abs(x) > _IN_USE)
        usage = (1e-6 + self.price[: self.quadratics] @ data.variance) * x * x
        weight = np.bincount(z[is_used], usage[is_used], data.size) * is_open
        if np.any((weight > 0) & (x < 1 - _INTEGRAL)):
            return int(weight.argmax())
        distance = np.abs(x - np.round(x)) * (data.is_integer & (self.low < self.high))
        if distance[j := int(distance.argmax())] <= _INTEGRAL:
            return -1
        return j if is_open[j] else int(z[j])
