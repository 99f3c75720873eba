"""ADMM on the doubly non-negative relaxation, whose multipliers are the best split.

One half of a step makes each lift's matrix semidefinite, and fits the variables w of the linear
model to their copies by least squares. The other half projects the copies: of w on its bounds, of
the rows on their sides, and of each (z, x, x²) on its cone. A lift's value is tied to its
variable in w by a price, which moves with their difference.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.splits.domain import Domain
from scipplugin.relaxation.splits.lift import Lift
from scipplugin.relaxation.splits.linear_model import LinearModel
from scipplugin.relaxation.splits.moments import Moments
from scipplugin.relaxation.splits.products import HEIGHT, OVER_RELAXATION, Products

_PENALTY = 6.0
_PRICE_STEP = 0.2
# A reward for all of D, also where the root has no use for it, makes trees smaller. It raises the
# rank of a matrix with signs, and so is smaller there.
_BONUS, _SIGNED_BONUS = 0.03, 0.003
# The weights of copies, relative to the penalty or to the variable's other copies.
_X_WEIGHT, _BOUND_WEIGHT, _ROW_WEIGHT, _OTHER_WEIGHT = 0.1, 0.3, 3.0, 0.3
# Cones are in (g²z, gx, x²), since their distance then adds up those of the copies.
_G = (HEIGHT**2 + _X_WEIGHT / 2) ** 0.5
_INTERPRETER_WORK = 1.5e7


class Admm:
    def __init__(self, model: LinearModel, domain: Domain, lifts: list[Lift], point: Floats):
        self._model = model
        self.products = [
            Products(lift, model.slopes[index], price, _PENALTY * price)
            for index, (lift, price) in enumerate(zip(lifts, model.prices.tolist(), strict=True))
        ]
        self._set_up_cones(domain, lifts)
        self._set_up_fit(lifts)
        values = [products.value for products in self.products]
        self._raw = self._copies(np.r_[point, 1.0, values, point[model.separate] ** 2])
        self._projected = self._raw
        self.steps = 0

    @property
    def work(self) -> float:
        rows, size = self._rows.shape
        step = _INTERPRETER_WORK + 20.0 * rows * size + 1e3 * len(self._switch)
        return rows * rows * size + self.steps * step + sum(p.work for p in self.products)

    def step(self) -> None:
        wanted = [products.step() for products in self.products]
        copies = self._copies(self._fit())
        self._raw = tuple(
            raw + OVER_RELAXATION * (copy - projected)
            for raw, copy, projected in zip(self._raw, copies, self._projected, strict=True)
        )
        w, activity, z, x, squares = self._raw
        x, end = x.copy(), self._ends[-1]
        x[:end] += (np.concatenate([own for own, _ in wanted]) - x[:end]) * self._matrix_share
        squares = np.concatenate([*(own for _, own in wanted), squares])
        z, x, squares = self._moments.project(np.array([z * _G**2, x * _G, squares - self._bonus]))
        squares += self._bonus
        z, x = z / _G**2, x / _G
        for products, start, stop in zip(self.products, self._ends, self._ends[1:], strict=False):
            products.project(x[start:stop], squares[start:stop])
        w = np.clip(w, self._model.least, self._model.most)
        activity = np.clip(activity, self._row_lower, self._row_upper)
        self._projected = w, activity, z, x, squares[end:]
        self.steps += 1

    def _copies(self, w: Floats) -> tuple[Floats, ...]:
        x = (w[self._variable] - self._origin) * self._scale
        return w, self._rows @ w, w[self._switch], x, w[self._model.squares]

    def _fit(self) -> Floats:
        model, size = self._model, len(self._metric)
        w, activity, z, x, squares = (
            2 * projected - raw for projected, raw in zip(self._projected, self._raw, strict=True)
        )
        values = np.array([products.value for products in self.products])
        prices = np.array([products.price for products in self.products])
        pull = self._bound_weight * w + activity @ self._rows - model.cost
        pull += np.bincount(self._switch, self._z_weight * z, size)
        x += self._origin * self._scale
        pull += np.bincount(self._variable, self._x_weight * self._scale * x, size)
        pull[model.squares] += self._metric[model.squares] * squares
        pull[model.values] += self._metric[model.values] * values + prices
        w = pull / self._metric
        w -= self._inverse @ (self._rows @ w) @ self._rows / self._metric
        moved = prices + self._metric[model.values] * (values - w[model.values])
        moved = moved.clip(0.8 * prices, 1.25 * prices).clip(model.prices / 30, model.prices * 30)
        for products, price in zip(self.products, moved.tolist(), strict=True):
            products.price = price
        return w

    def _set_up_cones(self, domain: Domain, lifts: list[Lift]) -> None:
        """List the cones: the coordinates of each lift, and then the separate variables."""
        one, separate = self._model.one, self._model.separate
        self._ends = np.cumsum([0, *map(len, lifts)])
        end, count = self._ends[-1], self._ends[-1] + len(separate)
        switch = np.concatenate([*(lift.switch for lift in lifts), domain.switch[separate]])
        lower = np.concatenate([*(lift.lower for lift in lifts), domain.lower[separate]])
        upper = np.concatenate([*(lift.upper for lift in lifts), domain.upper[separate]])
        self._switch = np.where(switch >= 0, switch, one)
        self._moments = Moments(lower / _G, upper / _G)
        # A slack has no variable, which a scale of zero says.
        self._variable, self._scale, self._origin = np.full(count, one), *np.zeros((2, count))
        self._variable[end:], self._scale[end:] = separate, 1.0
        penalty = np.full(count, _OTHER_WEIGHT * _PENALTY)
        self._bonus = np.zeros(count)
        for products, lift, start in zip(self.products, lifts, self._ends, strict=False):
            own = slice(start, start + len(lift.variables))
            self._variable[own], self._scale[own] = lift.variables, 1 / lift.unit
            self._origin[own] = lift.origin[lift.places]
            penalty[start : start + len(lift)] = products.penalty
            bonus = np.where(lift.signed, _SIGNED_BONUS, _BONUS) * (lift.switch >= 0)
            self._bonus[start : start + len(lift)] = bonus / len(lift)
        self._z_weight = penalty * _G**4
        self._x_weight = penalty * np.where(np.arange(count) < end, _X_WEIGHT, 2 * _G**2)
        self._matrix_share = np.where(self._scale[:end] == 0, 1.0, (HEIGHT / _G) ** 2)

    def _set_up_fit(self, lifts: list[Lift]) -> None:
        model, size = self._model, len(self._model.cost)
        switching = np.bincount(self._switch, self._z_weight, size)
        metric = switching + np.bincount(self._variable, self._x_weight * self._scale**2, size)
        # A variable with a cone has its bounds there.
        bound_weight = np.where(metric > 0, _BOUND_WEIGHT * switching, _OTHER_WEIGHT * _PENALTY)
        bound_weight[model.one :] = 0
        bound_weight[model.least == model.most] = 1e6
        metric[model.squares] = _OTHER_WEIGHT * _PENALTY
        for index, lift in enumerate(lifts):
            x = lift.start[: len(lift.variables)]
            variance = max(x @ lift.matrix @ x, 1.0)
            metric[model.values[index]] = _PRICE_STEP * model.prices[index] / variance
        self._bound_weight, self._metric = bound_weight, metric + bound_weight
        norm = np.sqrt(model.rows**2 @ (1 / self._metric) / _ROW_WEIGHT)
        norm[norm == 0] = 1
        self._rows = model.rows / norm[:, None]
        self._row_lower, self._row_upper = model.row_lower / norm, model.row_upper / norm
        self._inverse = np.linalg.inv(np.eye(len(norm)) + self._rows / self._metric @ self._rows.T)
