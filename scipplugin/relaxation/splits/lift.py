"""The coordinates in which one dense quadratic is split, and what is known of their products.

The members that can still move become x = (y − origin) / unit, on the correlation scale and
turned so that x ≥ 0 where a sign is known. Slacks of the tightest rows follow as more coordinates.
"""

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.relaxation.problem import Quadratic, Rows
from scipplugin.relaxation.splits.domain import Domain

_MOST_SLACKS = 24
_FAR = 1e3


class Lift:
    """(y − origin)'Q(y − origin) = weight·x'Cx.

    Attributes
    ----------
    places, variables : the position among the members, and in the problem, of each x but slacks.
    matrix : C, without the slacks.
    slacks, slack_offsets : the slacks are slacks·x + slack_offsets.
    normals, levels : orthonormal columns with normals'x = levels, slacks included.
    switch, lower, upper : of each coordinate, as in a `Domain`.
    signed : the coordinates whose products are taken to be non-negative.
    exclusive : pairs of coordinates whose product is zero.
    start : x at the hinted point. The trace of the relaxation's xx' is about one.
    """

    def __init__(
        self, quadratic: Quadratic, domain: Domain, rows: Rows, point: Floats, signs: bool
    ) -> None:
        members, variance = quadratic.members, quadratic.matrix.diagonal()
        self.signs = signs
        self.places = moving_places(quadratic, domain)
        self.variables = variables = members[self.places]
        # A nearly riskless member would otherwise dwarf the others in the rows.
        deviation = np.sqrt(variance[self.places])
        deviation = np.maximum(deviation, 0.01 * np.median(deviation))
        switch = domain.switch[variables]
        lower, upper = domain.lower[variables], domain.upper[variables]
        y = np.clip(point[variables], domain.least[variables], domain.most[variables])
        size = _root_trace(
            y * deviation, lower * deviation, upper * deviation, switch, domain, rows
        )
        self.weight = size * size

        # An unswitched member is measured from its nearer bound.
        from_upper = np.where(switch >= 0, upper <= 0, upper - y < y - lower)
        bound = np.where(from_upper, upper, lower)
        shifted = signs & (switch < 0) & (np.abs(y - bound) * deviation <= 2 * size)
        self.origin = np.where(domain.least == domain.most, domain.least, 0.0)[members]
        self.origin[self.places] = origin = np.where(shifted, bound, 0.0)
        self.unit = np.where(from_upper, -size, size) / deviation
        self.matrix = quadratic.matrix[np.ix_(self.places, self.places)]
        self.matrix *= np.outer(self.unit / size, self.unit / size)
        ends = (lower - origin) / self.unit, (upper - origin) / self.unit
        self.switch, self.lower, self.upper = switch, np.minimum(*ends), np.maximum(*ends)
        self.start = (y - origin) / self.unit
        self.exclusive = domain.exclusive_pairs(rows, variables)
        self._add_rows(domain, rows)
        self.signed = signs & (self.lower >= 0)
        # So distant a bound is of no use, and would spoil the arithmetic.
        self.upper = np.where(self.upper > _FAR, np.inf, self.upper)
        self.lower = np.where(self.lower < -_FAR, -np.inf, self.lower)

    def __len__(self) -> int:
        return len(self.start)

    def _add_rows(self, domain: Domain, rows: Rows) -> None:
        """Find the equations and slacks in x alone; other variables are replaced by their range."""
        count = len(self.variables)
        place = np.full(len(domain.switch), -1)
        place[self.variables] = np.arange(count)
        rows = rows.where(rows.sums((place[rows.column] >= 0) & (rows.value != 0)) > 1)
        inside = place[rows.column] >= 0
        row, column, value = rows.row[inside], place[rows.column[inside]], rows.value[inside]

        def sums(entries: Floats) -> Floats:
            return np.bincount(row, entries, len(rows)).astype(float)

        def dense(chosen: Ints) -> Floats:
            matrix = np.zeros((len(chosen), count))
            position = np.full(len(rows), -1)
            position[chosen] = np.arange(len(chosen))
            own = position[row] >= 0
            matrix[position[row[own]], column[own]] = value[own]
            return matrix

        offset = sums(value * self.origin[self.places][column])
        value = value * self.unit[column]
        norm = np.sqrt(sums(value * value))
        value = value / norm[row]
        low, high = domain.activity(rows, ~inside)
        lower, upper = (rows.lower - high - offset) / norm, (rows.upper - low - offset) / norm
        at = sums(value * self.start[column])
        equal = np.flatnonzero(lower == upper)
        distance = np.where(lower < upper, np.minimum(at - lower, upper - at), np.inf)
        tight = np.argsort(distance, kind="stable")[: _MOST_SLACKS if self.signs else 0]
        tight = tight[distance[tight] < 1]
        sign = np.where(at[tight] - lower[tight] <= upper[tight] - at[tight], 1.0, -1.0)
        self.slacks = sign[:, None] * dense(tight)
        self.slack_offsets = np.where(sign > 0, -lower[tight], upper[tight])

        low, high = domain.activity(rows, inside)
        low = np.maximum((low - offset) / norm, lower)[tight]
        high = np.minimum((high - offset) / norm, upper)[tight]
        reach = np.maximum(np.where(sign > 0, high, -low) + self.slack_offsets, 0)
        self.switch = np.r_[self.switch, np.full(len(tight), -1)]
        self.lower = np.r_[self.lower, np.zeros(len(tight))]
        self.upper = np.r_[self.upper, reach * (1 + 1e-9) + 1e-9]
        self.start = np.r_[self.start, np.maximum(distance[tight], 0)]

        equations = np.block(
            [[dense(equal), np.zeros((len(equal), len(tight)))], [self.slacks, -np.eye(len(tight))]]
        )
        left, values, right = np.linalg.svd(equations, full_matrices=False)
        # A nearly dependent equation would magnify the tolerance to which points meet the rows.
        kept = values > 1e-3
        self.normals = right[kept].T
        self.levels = np.r_[lower[equal], -self.slack_offsets] @ left[:, kept] / values[kept]


def moving_places(quadratic: Quadratic, domain: Domain) -> Ints:
    """Return the positions of the members that are not fixed and occur in the matrix."""
    moves = (domain.least < domain.most)[quadratic.members]
    return np.flatnonzero(moves & (quadratic.matrix.diagonal() > 0))


def _root_trace(
    x: Floats, lower: Floats, upper: Floats, switch: Ints, domain: Domain, rows: Rows
) -> float:
    """Estimate the norm of an integral solution from a relaxed one, which is more spread out."""
    is_open = switch >= 0
    held = np.abs(x[is_open])
    buy_in = np.maximum(np.maximum(lower, -upper), 0)[is_open]
    packed = held.sum() ** 2 / domain.most_on(rows, np.unique(switch[is_open]))
    trace = max(held @ np.maximum(held, buy_in), packed) + x[~is_open] @ x[~is_open]
    reach = np.maximum(np.abs(lower), np.abs(upper))
    typical = float(np.median(np.where(np.isfinite(reach), reach, 1.0)))
    return float(np.sqrt(trace)) if trace > (1e-6 * min(typical, 1.0)) ** 2 else typical or 1.0
