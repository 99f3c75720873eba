"""One Newton step on the augmented Lagrangian, over the variables in use.

A switched y moves in two directions: along its ray y = p·z with its switch, and by w = dy − p·dz
across it. In those, D·y²/z has the Hessian 2D/z for w and none for the ray. So a switch can enter
from z = 0, at the ratio p that pays best. An active-set method minimises this quadratic model
within the bounds, and a line search makes sure that the merit falls.
"""

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.relaxation.node.lagrangian import CALL, Lagrangian

_MOST_DIRECTIONS, _MOST_ENTERING = 1200, 64
_WEDGE_STIFFNESS = 1e6


class Newton(Lagrangian):
    """A constraint's `price` is its multiplier plus its `penalty` times its violation.

    `has_priced` says whether the latest step had every variable that wants to move, and
    `backlog` for how many steps that has not been so.
    """

    price: Floats
    penalty: Floats
    directions = backlog = 0

    def prices_at(self, change: Floats | float) -> Floats:
        above, below = (self.level - side + change for side in (self.side_high, self.side_low))
        price = np.maximum(self.multiplier + self.penalty * above, 0.0)
        price += np.minimum(self.multiplier + self.penalty * below, 0.0)
        price[0] = 1.0
        return price

    def descend(self, may_enter: bool) -> float:
        """Take a step, and return the fall that the merit's slope promised."""
        gradient = self._gradient()
        owners = self._choose_directions(gradient, may_enter)
        target = self._model_minimum(gradient, owners)
        turn = self.shares(target) * (target - self.ratio)
        share_change = self.shares(target - self.ratio, 0.0)
        slope = float(gradient @ turn)
        self.step_length = length = self._line_search(slope, turn, share_change) if slope < 0 else 0
        if length < 1:
            shares = self.shares(self.point) + length * share_change
            moved = np.divide(length * turn, shares, out=np.zeros(len(turn)), where=shares > 0)
            target = np.clip(self.ratio + moved, self.low, self.high)
        self.ratio = target
        self.point[:] = target * self.shares(target)
        return -slope if length else 0.0

    def _gradient(self) -> Floats:
        slope, curvature, link = self.slope, self.curvature, self.link
        # With little curvature the best ratio is huge. A modest one that still pays serves better.
        reach = np.clip(3 * slope[link] / (np.abs(slope) + 1e-200), 2.0, 1e5)
        entering = np.clip(-slope / (2 * curvature + 1e-200), -reach, reach)
        is_off = self.shares(self.point) == 0
        ratio = self.ratio = np.where(is_off, np.clip(entering, self.low, self.high), self.ratio)
        earned = (ratio * (slope + curvature * ratio))[link >= 0]
        return slope + 2 * curvature * ratio + np.bincount(link[link >= 0], earned, len(slope))

    def _choose_directions(self, gradient: Floats, may_enter: bool) -> Ints:
        may_move = (self.low < self.high) & (self.shares(self.point) > 0)
        is_inside = (self.low < self.ratio) & (self.ratio < self.high)
        gains = np.where(self.ratio <= self.low, -gradient, gradient) * (may_move & ~is_inside)
        room = min(3 + self.directions // 4 + self.backlog, _MOST_ENTERING) if may_enter else 0
        best = np.argsort(-gains, kind="stable")[:room]
        owners = np.append(np.flatnonzero(may_move & is_inside), best[gains[best] > 1e-13])
        self.has_priced = np.count_nonzero(gains > 1e-13) <= room
        self.backlog = 0 if self.has_priced or not room else self.backlog + 1
        self.directions = min(len(owners), _MOST_DIRECTIONS)
        return owners[:_MOST_DIRECTIONS]

    def _model(self, owners: Ints) -> tuple[Floats, Floats]:
        """Return the Lagrangian's Hessian and the constraints' slopes along the directions."""
        data, link, ratio = self.data, self.link, self.ratio
        is_own = np.bincount(owners, minlength=data.size + 1) > 0
        moving = np.flatnonzero(is_own[:-1] | is_own[link])
        across = (moving[:, None] == owners).astype(float)
        along = (link[moving, None] == owners) * ratio[moving, None]
        basis = across + along
        # A cap that branching has just made slack will soon bind again, so it keeps its curvature.
        weights = 2 * np.maximum(self.price, self.multiplier)[: self.quadratics]
        hessian = np.diag((weights @ data.diagonal)[owners] / self.shares(self.point)[owners])
        for k, members in enumerate(data.members):
            _, own, slots = np.intersect1d(moving, members, True, return_indices=True)
            block = data.remainders[k][np.ix_(slots, slots)]
            hessian += weights[k] * basis[own].T @ block @ basis[own]
        curved = (data.diagonal * ratio)[:, moving]
        of_caps = (self.tangent[:, moving] + curved) @ basis + curved @ across
        rows, place = data.rows, np.full(data.size, -1)
        place[moving] = np.arange(len(moving))
        matrix = np.zeros((len(rows), len(moving) + 1))
        matrix[rows.row, place[rows.column]] = rows.value
        return hessian, np.vstack([of_caps, matrix[:, :-1] @ basis])

    def _model_minimum(self, gradient: Floats, owners: Ints) -> Floats:
        """Return the ratios at the end of the step."""
        hessian, slopes = self._model(owners)
        count, start, link = len(owners), self.ratio[owners], self.link[owners]
        # The model of y²/z holds only near the present ratio.
        reach = np.where(link >= 0, 1 + 2 * np.abs(start), np.inf)
        ends = np.clip(start + np.outer([-1, 1], reach), self.low[owners], self.high[owners])
        position = np.full(self.data.size + 1, count)
        position[owners] = np.arange(count)
        ray, signs, limits = position[link], np.array([[-1.0], [1.0]]), ends - start
        shares = self.shares(self.point)[owners]
        is_active = (self.price != 0) | (self.side_low == self.side_high)
        hessian += (slopes[1:].T * (self.penalty * is_active)[1:]) @ slopes[1:]
        hessian[np.diag_indices(count)] += 1e-13 * hessian.diagonal() + 1e-10
        level, residual = self.level + self.multiplier / self.penalty, gradient[owners]
        step, side = np.zeros(count + 1), np.full(count, -1)
        is_held = np.arange(count + 1) == count
        while len(free := np.flatnonzero(~is_held)):
            self.work += 40 * CALL + len(free) ** 3 / 5
            direction = np.zeros(count + 1)
            system = hessian[np.ix_(free, free)]
            system[np.diag_indices(len(free))] *= 1 + 1e-14
            direction[free] = -np.linalg.solve(system, residual[free])
            room = signs * (limits * (shares + step[ray]) - step[:-1])
            speed = signs * (direction[:-1] - np.where(link >= 0, limits, 0) * direction[ray])
            change = slopes @ direction[:-1]
            slack = np.where(change > 0, self.side_high - level, level - self.side_low)
            speeds = np.append(speed * (side < 0), np.abs(change) * ~is_active)
            lengths = np.where(speeds > 0, np.maximum(np.append(room, slack), 0) / speeds, np.inf)
            length = min(lengths[block := int(lengths.argmin())], 1.0)
            step, level = step + length * direction, level + length * change
            residual = residual * (1 - length)
            if length == 1:
                break
            if (k := block - 2 * count) >= 0:
                is_active[k] = True
                hessian += self.penalty[k] * np.outer(slopes[k], slopes[k])
                continue
            a = block % count
            side[a] = block // count
            if not is_held[ray[a]]:
                pair, normal = np.ix_([a, ray[a]], [a, ray[a]]), [1.0, -limits[side[a], a]]
                hessian[pair] += _WEDGE_STIFFNESS * (hessian[a, a] + 1) * np.outer(normal, normal)
            is_held[:-1] |= (side >= 0) & (link < 0)
            is_held[:-1] |= (side >= 0) & is_held[ray]

        target = self.ratio.copy()
        for chosen in (link < 0, link >= 0):
            shares = self.shares(target)[owners]
            moved = np.divide(step[:-1], shares, out=np.zeros(count), where=shares > 0)
            reached = np.where(side < 0, np.clip(start + moved, *ends), ends[side, range(count)])
            target[owners[chosen]] = reached[chosen]
        return target

    def _line_search(self, slope: float, turn: Floats, share_change: Floats) -> float:
        diagonal, ratio, count = self.data.diagonal, self.ratio, self.quadratics
        change, shares = turn + ratio * share_change, self.shares(self.point)
        of_caps = self.tangent @ change + diagonal @ (ratio * (turn + change))
        level_change = np.concatenate([of_caps, self.data.rows.times(change)])
        bend = self.pulls(change) @ change

        def slope_at(length: float) -> float:
            self.work += 25 * CALL
            moved = length * turn / np.maximum(shares + length * share_change, 1e-300)
            rise = length * level_change
            rise[:count] += length * (length * bend + diagonal @ (moved * turn))
            steeper = 2 * length * bend + diagonal @ (moved * (2 * turn - moved * share_change))
            price = self.prices_at(rise)
            return slope + float(price[:count] @ steeper + (price - self.price) @ level_change)

        near, far, near_slope, far_slope = 0.0, 1.0, slope, slope_at(1.0)
        # The merit is convex, so the second test too proves that it has not risen.
        if far_slope <= -1e-3 * slope or far_slope + slope_at(0.5) <= 0:
            return 1.0
        for trial in range(40):
            share = min(max(near_slope / (near_slope - far_slope), 0.1), 0.9)
            length = near + (far - near) * (0.5 if trial % 3 == 2 else share)
            if abs(middle := slope_at(length)) <= -0.05 * slope:
                return length
            if middle > 0:
                far, far_slope = length, middle
            else:
                near, near_slope = length, middle
            if far - near < 1e-3 * near:
                break
        return near
